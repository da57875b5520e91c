package dev.opaline.stm.woven;

import static java.util.Objects.requireNonNull;

import dev.opaline.stm.engine.AllocationLog;
import dev.opaline.stm.engine.BlockRunner;
import dev.opaline.stm.engine.ObjectCell;
import dev.opaline.stm.engine.Transaction;
import dev.opaline.stm.engine.Value;
import org.jspecify.annotations.Nullable;

/**
 * Notes the objects and arrays that an attempt or an initializer makes; see {@link AllocationLog}.
 */
public final class Allocations {
  private Allocations() {}

  private static @Nullable AllocationLog log(@Nullable Transaction tx) {
    Initializer initializer = Initializer.current();
    if (tx == null) {
      return initializer == null ? null : initializer.log;
    }
    AllocationLog log = AllocationLog.of(tx);
    if (initializer != null) {
      log.runsWithin(initializer.log);
    }
    return log;
  }

  public static void enterConstructor() {
    Transaction tx = Transaction.runningOrNull();
    if (tx != null) {
      AllocationLog.of(tx).enterConstructor(tx);
    }
  }

  public static void leaveConstructor() {
    Transaction tx = Transaction.runningOrNull();
    if (tx != null) {
      AllocationLog.of(tx).leaveConstructor(tx);
    }
  }

  /** Comes before a constructor's call of {@code super(...)}, or else after it. */
  public static void aroundSuper(boolean before) {
    Transaction tx = Transaction.runningOrNull();
    if (tx != null && before) {
      AllocationLog.of(tx).beforeSuper();
    } else if (tx != null) {
      AllocationLog.of(tx).afterSuper();
    }
  }

  /** Notes an object, or an array that a call has returned. */
  public static void note(Object made) {
    Transaction tx = Transaction.runningOrNull();
    AllocationLog log = log(tx);
    if (log == null) {
      return;
    }
    if (made.getClass().isArray()) {
      if (WeakCells.ifAny(made) == null) { // or else a callee has made it, and logged writes to it
        log.addArray(made, tx);
      }
      return;
    }

    Layout layout = Layout.nearest(made.getClass());
    ObjectCell cell = layout == null || layout.lock == null ? null : layout.cellOf(made);
    // Each of an object's constructors notes it, and the last knows best.
    if (cell != null && (cell.origin() == null || cell.origin().isIn(log))) {
      cell.setOrigin(log.origin(tx));
    }
  }

  /** Notes an array that no woven code has seen. */
  public static void noteFresh(Object array) {
    Transaction tx = Transaction.runningOrNull();
    AllocationLog log = log(tx);
    if (log != null) {
      log.addArray(array, tx);
    }
  }

  /** Notes a new array, and the arrays in it down to that many dimensions. */
  public static void note(Object array, int dimensions) {
    note(array);
    if (dimensions > 1 && log(Transaction.runningOrNull()) != null) {
      for (Object row : (Object[]) array) {
        note(row, dimensions - 1);
      }
    }
  }

  /** Gives the object its cell, so that a shallow copy can be told by sharing it. */
  public static void beforeClone(@Nullable Object original) {
    Layout layout = original == null ? null : Layout.nearest(original.getClass());
    if (original != null && layout != null && layout.lock != null) {
      layout.cellOf(original);
    }
  }

  /**
   * If the copy is a shallow one, gives it a cell of its own and the values that this thread sees.
   */
  public static void afterClone(Object original, @Nullable Object copy) {
    Layout layout = Layout.nearest(original.getClass());
    if (layout == null
        || layout.lock == null
        || copy == original
        || !layout.type.isInstance(copy)) {
      return;
    }
    Object made = requireNonNull(copy);
    ObjectCell cell = layout.cellOf(original);
    if (layout.lock.getVolatile(made) == cell) {
      BlockRunner.get()
          .run(
              tx -> {
                for (WovenField field : layout.instanceFields) {
                  Value value = cell.read(tx, field, original, field.index);
                  field.store(made, field.index, value.bits(), value.ref());
                }
                return true;
              });
      layout.cellOf(made);
      note(made);
    }
  }
}
