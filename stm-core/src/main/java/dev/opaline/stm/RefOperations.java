package dev.opaline.stm;

import dev.opaline.stm.engine.Cell;
import dev.opaline.stm.engine.LoneRead;
import dev.opaline.stm.engine.LoneWrite;
import dev.opaline.stm.engine.LongCell;
import dev.opaline.stm.engine.RefCell;
import dev.opaline.stm.engine.StoredAccess;
import dev.opaline.stm.engine.Transaction;
import java.util.function.LongUnaryOperator;
import java.util.function.UnaryOperator;
import org.jspecify.annotations.Nullable;

/** The operations of all refs: part of the running block, or else a transaction of their own. */
final class RefOperations {
  static final long ALL_BITS = -1L;

  /** The bits that count in an {@code int}: an addition may leave a carry in the others. */
  static final long LOW_HALF = 0xFFFF_FFFFL;

  private RefOperations() {}

  static long get(LongCell cell) {
    Transaction tx = Transaction.running();
    if (tx != null) {
      return tx.read(cell);
    }
    long word = LoneRead.word(cell);
    long bits = LoneRead.peek(cell);
    return LoneRead.accepts(cell, word) ? bits : getSettled(cell);
  }

  private static long getSettled(LongCell cell) {
    long word = LoneRead.settledWord(cell);
    long bits = LoneRead.peek(cell);
    return LoneRead.accepts(cell, word) ? bits : computeAlone(() -> get(cell));
  }

  static @Nullable Object get(RefCell cell) {
    Transaction tx = Transaction.running();
    if (tx != null) {
      return tx.read(cell);
    }
    long word = LoneRead.word(cell);
    Object ref = LoneRead.peek(cell);
    return LoneRead.accepts(cell, word) ? ref : getSettled(cell);
  }

  private static @Nullable Object getSettled(RefCell cell) {
    long word = LoneRead.settledWord(cell);
    Object ref = LoneRead.peek(cell);
    return LoneRead.accepts(cell, word)
        ? ref
        : RefOperations.<@Nullable Object>computeAlone(() -> get(cell));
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
    } else if (!LoneWrite.trySet(cell, bits)) {
      runAlone(() -> set(cell, bits));
    }
  }

  static void set(RefCell cell, @Nullable Object value) {
    Transaction tx = Transaction.running();
    if (tx != null) {
      tx.write(cell, value);
    } else if (!LoneWrite.trySet(cell, value)) {
      runAlone(() -> set(cell, value));
    }
  }

  static void add(LongCell cell, long delta) {
    Transaction tx = Transaction.running();
    if (tx != null) {
      tx.add(cell, delta);
    } else if (!LoneWrite.tryAdd(cell, delta)) {
      runAlone(() -> add(cell, delta));
    }
  }

  static long getAndSet(LongCell cell, long bits) {
    Transaction tx = Transaction.running();
    if (tx == null) {
      return computeAlone(() -> getAndSet(cell, bits));
    }
    tx.captureForUpdate(cell);
    long old = tx.read(cell);
    tx.write(cell, bits);
    return old;
  }

  static @Nullable Object getAndSet(RefCell cell, @Nullable Object value) {
    Transaction tx = Transaction.running();
    if (tx == null) {
      return RefOperations.<@Nullable Object>computeAlone(() -> getAndSet(cell, value));
    }
    tx.captureForUpdate(cell);
    Object old = tx.read(cell);
    tx.write(cell, value);
    return old;
  }

  static boolean compareAndSet(LongCell cell, long expected, long bits, long mask) {
    Transaction tx = Transaction.running();
    if (tx == null) {
      return computeAlone(() -> compareAndSet(cell, expected, bits, mask));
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
      return computeAlone(() -> compareAndSet(cell, expected, value));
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
      return computeAlone(() -> update(cell, function));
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
      return computeAlone(() -> update(cell, function));
    }
    tx.captureForUpdate(cell);
    T value = function.apply(RefOperations.<T>cast(tx.read(cell)));
    tx.write(cell, value);
    return value;
  }

  /** Runs one call from outside a block as a transaction. */
  static <R extends @Nullable Object> R computeAlone(Computation<R, RuntimeException> call) {
    return Runner.compute(call, Options.LONE);
  }

  /** Runs a call that reads many cells: as part of the running block, or else on its own. */
  static <R> R readAll(Computation<R, RuntimeException> call) {
    return Transaction.running() != null ? call.compute() : Runner.compute(call, Options.LONE_READ);
  }

  private static void runAlone(Runnable call) {
    Runner.run(call, BlockType.RUNNABLE, Options.LONE);
  }

  // The typed methods of a ref are the only way to put a value into its cell.
  @SuppressWarnings({"unchecked", "NullAway", "TypeParameterUnusedInFormals"})
  static <T extends @Nullable Object> T cast(@Nullable Object value) {
    return (T) value;
  }

  /** The value for {@code toString}, which outside a block waits for nothing but a store's sync. */
  static long glance(LongCell cell) {
    if (Transaction.runningOrNull() != null) {
      return get(cell);
    }
    long bits = LoneRead.peek(cell);
    StoredAccess.afterGlance(cell);
    return bits;
  }

  static @Nullable Object glance(RefCell cell) {
    if (Transaction.runningOrNull() != null) {
      return get(cell);
    }
    Object ref = LoneRead.peek(cell);
    StoredAccess.afterGlance(cell);
    return ref;
  }
}
