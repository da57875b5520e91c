package dev.opaline.stm.engine;

import java.lang.invoke.VarHandle;
import java.lang.ref.ReferenceQueue;
import java.lang.ref.WeakReference;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/**
 * The lock of values that lie elsewhere: the fields of a woven object, the static fields of a woven
 * class, or the elements of an array. {@link Slots} reach them.
 */
public final class ObjectCell extends Cell implements Part {
  /** The object or class; for an array a {@link Weak} reference, since a table holds the cell. */
  public final Object subject;

  /** Set by the thread that makes the object, if it does so in an attempt or an initializer. */
  public Nursery.@Nullable Cradle cradle;

  /** Refers to a subject that has no field to keep its cell in. */
  public static class Weak extends WeakReference<Object> {
    public Weak(Object subject, ReferenceQueue<Object> queue) {
      super(subject, queue);
    }
  }

  public ObjectCell(Object subject) {
    this.subject = subject;
  }

  /** To be read before a slot, and then shown to {@link #accepts}. */
  public long word() {
    return word;
  }

  /** Whether the attempt has written any slot. */
  public boolean isWrittenBy(Transaction tx) {
    return tx.writes.size != 0 && tx.writes.find(this) != null;
  }

  /** What the attempt has written to the slot, or added to it, if anything. */
  public @Nullable Value pending(Transaction tx, int index) {
    if (tx.writes.hasPermits) {
      Ownership.checkLogged(tx, this);
    }
    return tx.writes.size == 0 ? null : tx.writes.findSlot(this, index);
  }

  /**
   * Like {@link #accepts}, but false if the attempt has written anything, which it would have to
   * look up.
   */
  public boolean acceptsAtOnce(Transaction tx, long seen) {
    return tx.writes.size == 0 && accepts(tx, seen);
  }

  /** Whether the attempt may use the slots that were loaded after {@code seen}; a read if so. */
  public boolean accepts(Transaction tx, long seen) {
    VarHandle.acquireFence();
    if (seen > tx.fastLimit || word != seen) {
      return false;
    }
    if (tx.logsReads) {
      tx.reads.addUnlessLast(this);
    }
    return true;
  }

  /** Reads a slot in any case. The result is valid until the attempt's next read. */
  public Value read(Transaction tx, Slots slots, Object target, int index) {
    Value pending = pending(tx, index);
    if (pending != null && pending.ref != Slots.ADD) {
      return pending;
    }
    tx.unusual = true; // so that the scratch value is cleared
    tx.contention.scratch.locate(slots, target, index);
    Value value = tx.contention.read(this);
    if (tx.logsReads) {
      tx.reads.addUnlessLast(this);
    }
    value.bits += pending == null ? 0 : pending.bits;
    return value;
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
    if (tx.checksWrites || LockWord.isOwned(word)) {
      if (!own) {
        tx.requireWritable();
      }
      tx.contention.beforeWrite(this);
    }
    Write write = tx.writes.openSlot(this, slots, target, index);
    if (ref == Slots.ADD) {
      write.bits += bits;
      write.ref = write.relative ? ref : null;
    } else {
      write.bits = bits;
      write.ref = ref;
      write.relative = false;
    }
  }

  @Override
  public Object whole() {
    return subject instanceof Weak weak ? Objects.requireNonNullElse(weak.get(), weak) : subject;
  }

  @Override
  public @Nullable String name() {
    return subject instanceof Class<?> type ? "the static fields of " + type.getName() : null;
  }
}
