package dev.opaline.stm;

import dev.opaline.stm.engine.Cell;
import dev.opaline.stm.engine.Direct;
import dev.opaline.stm.engine.LongCell;
import dev.opaline.stm.engine.RefCell;
import dev.opaline.stm.engine.Transaction;
import java.util.function.LongUnaryOperator;
import java.util.function.UnaryOperator;
import org.jspecify.annotations.Nullable;

/** The operations of all refs: part of the running block, or else a transaction of their own. */
final class Cells {
  static final long ALL_BITS = -1L;

  /** The bits that count in an {@code int}: an addition may leave a carry in the others. */
  static final long LOW_HALF = 0xFFFF_FFFFL;

  private Cells() {}

  static long get(LongCell cell) {
    Transaction tx = Transaction.running();
    if (tx != null) {
      return tx.read(cell);
    }
    long word = Direct.settledWord(cell);
    long bits = Direct.peek(cell);
    return Direct.accepts(cell, word) ? bits : single(() -> get(cell));
  }

  static @Nullable Object get(RefCell cell) {
    Transaction tx = Transaction.running();
    if (tx != null) {
      return tx.read(cell);
    }
    long word = Direct.settledWord(cell);
    Object ref = Direct.peek(cell);
    return Direct.accepts(cell, word) ? ref : Cells.<@Nullable Object>single(() -> get(cell));
  }

  /** Returns the cell, which a block that captures has then captured exclusively. */
  static <C extends Cell> C forUpdate(C cell) {
    Transaction tx = Transaction.running();
    if (tx != null) {
      tx.captureForUpdate(cell);
    }
    return cell;
  }

  static void set(LongCell cell, long bits) {
    Transaction tx = Transaction.running();
    if (tx != null) {
      tx.write(cell, bits);
    } else if (!Direct.trySet(cell, bits)) {
      singleRun(() -> set(cell, bits));
    }
  }

  static void set(RefCell cell, @Nullable Object value) {
    Transaction tx = Transaction.running();
    if (tx != null) {
      tx.write(cell, value);
    } else if (!Direct.trySet(cell, value)) {
      singleRun(() -> set(cell, value));
    }
  }

  static void add(LongCell cell, long delta) {
    Transaction tx = Transaction.running();
    if (tx != null) {
      tx.add(cell, delta);
    } else if (!Direct.tryAdd(cell, delta)) {
      singleRun(() -> add(cell, delta));
    }
  }

  static long getAndSet(LongCell cell, long bits) {
    Transaction tx = Transaction.running();
    if (tx == null) {
      return single(() -> getAndSet(cell, bits));
    }
    tx.captureForUpdate(cell);
    long old = tx.read(cell);
    tx.write(cell, bits);
    return old;
  }

  static @Nullable Object getAndSet(RefCell cell, @Nullable Object value) {
    Transaction tx = Transaction.running();
    if (tx == null) {
      return Cells.<@Nullable Object>single(() -> getAndSet(cell, value));
    }
    tx.captureForUpdate(cell);
    Object old = tx.read(cell);
    tx.write(cell, value);
    return old;
  }

  static boolean compareAndSet(LongCell cell, long expected, long bits, long mask) {
    Transaction tx = Transaction.running();
    if (tx == null) {
      return single(() -> compareAndSet(cell, expected, bits, mask));
    }
    tx.requireWritable();
    tx.captureForUpdate(cell);
    boolean same = ((tx.read(cell) ^ expected) & mask) == 0;
    if (same) {
      tx.write(cell, bits);
    }
    return same;
  }

  static boolean compareAndSet(RefCell cell, @Nullable Object expected, @Nullable Object value) {
    Transaction tx = Transaction.running();
    if (tx == null) {
      return single(() -> compareAndSet(cell, expected, value));
    }
    tx.requireWritable();
    tx.captureForUpdate(cell);
    boolean same = tx.read(cell) == expected;
    if (same) {
      tx.write(cell, value);
    }
    return same;
  }

  /** Returns the new bits. */
  static long update(LongCell cell, LongUnaryOperator function) {
    Transaction tx = Transaction.running();
    if (tx == null) {
      return single(() -> update(cell, function));
    }
    tx.captureForUpdate(cell);
    long bits = function.applyAsLong(tx.read(cell));
    tx.write(cell, bits);
    return bits;
  }

  /** Returns the new value. */
  static <T extends @Nullable Object> T update(RefCell cell, UnaryOperator<T> function) {
    Transaction tx = Transaction.running();
    if (tx == null) {
      return single(() -> update(cell, function));
    }
    tx.captureForUpdate(cell);
    T value = function.apply(Cells.<T>cast(tx.read(cell)));
    tx.write(cell, value);
    return value;
  }

  /** Runs one call from outside a block as a transaction. */
  static <R extends @Nullable Object> R single(Computation<R, RuntimeException> call) {
    return Runner.compute(call, Options.SINGLE);
  }

  private static void singleRun(Runnable call) {
    Runner.run(call, Shape.RUNNABLE, Options.SINGLE);
  }

  // The typed methods of a ref are the only way to put a value into its cell.
  @SuppressWarnings({"unchecked", "NullAway", "TypeParameterUnusedInFormals"})
  static <T extends @Nullable Object> T cast(@Nullable Object value) {
    return (T) value;
  }

  /** The value for {@code toString}, which never waits outside a block. */
  static long glance(LongCell cell) {
    return Transaction.isRunning() ? get(cell) : Direct.peek(cell);
  }

  static @Nullable Object glance(RefCell cell) {
    return Transaction.isRunning() ? get(cell) : Direct.peek(cell);
  }
}
