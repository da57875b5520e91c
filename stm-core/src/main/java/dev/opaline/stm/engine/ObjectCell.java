package dev.opaline.stm.engine;

import java.lang.ref.ReferenceQueue;
import java.lang.ref.WeakReference;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/**
 * The lock of values that lie elsewhere: the fields of a woven object, the static fields of a woven
 * class, or the elements of an array. {@link Slots} reach them.
 */
public final class ObjectCell extends Cell implements Names.Part {
  /** The object or class; for an array a {@link Weak} reference, since a table holds the cell. */
  private final Object subject;

  /** Set by the thread that makes the object, if it does so in an attempt or an initializer. */
  private AllocationLog.@Nullable Origin origin;

  /** Refers to a subject that has no field to keep its cell in. */
  public static class Weak extends WeakReference<Object> {
    public Weak(Object subject, ReferenceQueue<Object> queue) {
      super(subject, queue);
    }
  }

  public ObjectCell(Object subject) {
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

  /**
   * The array's cell, if it is among the last few that the thread has {@linkplain #keepAtHand
   * kept}.
   */
  public static @Nullable ObjectCell atHand(Transaction tx, Object array) {
    for (Cell each : tx.recent) {
      if (each instanceof ObjectCell cell && ((Weak) cell.subject).refersTo(array)) {
        return cell;
      }
    }
    return null;
  }

  /** For the cell of an array. */
  public void keepAtHand(Transaction tx) {
    @Nullable Cell[] recent = tx.recent;
    for (int i = recent.length - 1; i > 0; i--) {
      recent[i] = recent[i - 1];
    }
    recent[0] = this;
  }

  /** To be read before a slot, and then shown to {@link #accepts}. */
  public long word() {
    return word;
  }

  /** Whether the attempt has written any slot. */
  public boolean isWrittenBy(Transaction tx) {
    return tx.writes.size() != 0 && tx.writes.find(this) != null;
  }

  /** What the attempt has written to the slot, or added to it, if anything. */
  public @Nullable Value pending(Transaction tx, int index) {
    return tx.logged(this, index);
  }

  /** Like {@link #accepts} for one slot, but false if the attempt may have written it. */
  public boolean acceptsAtOnce(Transaction tx, long seen, int index) {
    return tx.acceptsUnwritten(this, seen, index);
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
