package dev.opaline.stm.engine;

import java.lang.invoke.VarHandle;
import java.lang.ref.ReferenceQueue;
import java.lang.ref.WeakReference;
import java.util.Objects;
import java.util.concurrent.ThreadLocalRandom;
import org.jspecify.annotations.Nullable;

/**
 * The lock of values that lie elsewhere: the fields of a woven object, the static fields of a woven
 * class, or the elements of an array. {@link Slots} reach them.
 */
public final class ObjectCell extends SlotCell implements Names.Part {
  /** The object or class; for an array a {@link Weak} reference, since a table holds the cell. */
  private final Object subject;

  /** Set by the thread that makes the object, if it does so in an attempt or an initializer. */
  private AllocationLog.@Nullable Origin origin;

  /** Refers to a subject that has no field to keep its cell in. */
  public static final class Weak extends WeakReference<Object> {
    public final int hash;
    public final ObjectCell cell;

    public Weak(Object subject, int hash, @Nullable ReferenceQueue<Object> queue) {
      super(subject, queue);
      this.hash = hash;
      cell = new ObjectCell(this);
    }
  }

  public ObjectCell(Object subject) {
    super(ThreadLocalRandom.current().nextInt());
    this.subject = subject;
  }

  /** False for a shallow copy, which has the original's cell in its field. */
  public boolean belongsTo(Object object) {
    return subject == object;
  }

  public AllocationLog.@Nullable Origin origin() {
    return origin;
  }

  public void setOrigin(AllocationLog.@Nullable Origin made) {
    origin = made;
  }

  @Override
  boolean isInitializing() {
    AllocationLog.Origin made = origin;
    return made != null && made.isInitializing();
  }

  @Override
  boolean isReadPlainly() {
    return subject instanceof Weak;
  }

  /** To be read before a slot, and then shown to {@link #accepts}. */
  public long word() {
    return word;
  }

  /** Whether the attempt has written any slot. */
  public boolean isWrittenBy(Transaction tx) {
    return tx.writes.mayHave(this) && tx.writes.find(this) != null;
  }

  /** What the attempt has written to the slot, or added to it, if anything. */
  public @Nullable Value pending(Transaction tx, int index) {
    return tx.logged(this, index);
  }

  /**
   * Whether the slot that was loaded after {@code seen} stands; a read if so. False may just mean
   * doubt.
   *
   * @param context the attempt, or null outside a block
   */
  public boolean acceptsAtOnce(@Nullable Object context, long seen, int index) {
    if (context != null) {
      return context instanceof Transaction tx && tx.acceptsUnwritten(this, seen, index);
    }
    VarHandle.acquireFence();
    return seen <= LockWord.VERSION && word == seen;
  }

  /** The same for an element that was loaded after a {@link #stamp}. */
  public static boolean acceptsElement(
      @Nullable Object context, long stamp, Object array, int index) {
    return context == null
        ? PlainReads.accepts(stamp)
        : context instanceof Transaction tx && tx.acceptsAgain(array, index);
  }

  public static long stamp(@Nullable Object context) {
    return context == null ? PlainReads.stamp() : 0;
  }

  /** The array's cell, if the attempt can tell it without the table of all. */
  public static @Nullable ObjectCell atHand(Transaction tx, Object array) {
    RecentArrays recent = tx.recentArrays();
    if (recent.cellOf(array) instanceof ObjectCell cell) {
      return cell;
    }
    return recent.hint() instanceof ObjectCell cell && ((Weak) cell.subject).get() == array
        ? cell
        : null;
  }

  /** For the cell of an array that was not {@link #atHand}. */
  public void leaveHint(Transaction tx, Object array) {
    tx.recentArrays().leaveHint(array, this);
  }

  /** For the cell of an array, which {@link #accepts} has just accepted for this element. */
  public void keepAtHand(Transaction tx, Object array, int index) {
    tx.recentArrays().add(array, this, index);
  }

  /** Whether the attempt may use the slots that were loaded after {@code seen}; a read if so. */
  public boolean accepts(Transaction tx, long seen) {
    return tx.acceptsSlots(this, seen);
  }

  /** Reads a slot in any case. The result is valid until the attempt's next read. */
  public Value read(Transaction tx, Slots slots, Object target, int index) {
    return tx.readSlot(this, slots, target, index);
  }

  /**
   * Writes a slot, or {@linkplain Slots#ADD adds} to it.
   *
   * @param own whether the attempt has made the object, which even a snapshot may then change
   */
  public void write(
      Transaction tx,
      boolean own,
      Slots slots,
      Object target,
      int index,
      long bits,
      @Nullable Object ref) {
    if (tx.isWriteChecked(this)) {
      if (!own) {
        tx.requireWritable();
      }
      tx.checkWrite(this, false);
    }
    tx.logSlot(this, slots, target, index, bits, ref);
  }

  @Override
  public Object subject() {
    return subject instanceof Weak weak ? Objects.requireNonNullElse(weak.get(), weak) : subject;
  }

  @Override
  public @Nullable String name() {
    return subject instanceof Class<?> type ? "the static fields of " + type.getName() : null;
  }
}
