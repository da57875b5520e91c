package dev.opaline.stm.woven;

import static dev.opaline.stm.woven.ArraySlots.ELEMENT;
import static java.util.Objects.requireNonNull;
import static java.util.Objects.requireNonNullElse;

import dev.opaline.stm.engine.AllocationLog;
import dev.opaline.stm.engine.BlockRunner;
import dev.opaline.stm.engine.LoneRead;
import dev.opaline.stm.engine.LoneWrite;
import dev.opaline.stm.engine.ObjectCell;
import dev.opaline.stm.engine.PlainReads;
import dev.opaline.stm.engine.Transaction;
import dev.opaline.stm.engine.Value;
import java.lang.invoke.VarHandle;
import java.lang.reflect.Array;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collections;
import java.util.IdentityHashMap;
import java.util.List;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/**
 * Reads and writes of array elements. An array has one lock, and fails as it would if not woven.
 *
 * <p>Unlike a field, an array cannot be marked as plain, so a change or a decider may use one. Each
 * access is then a transaction of its own.
 */
public final class Elements {
  private Elements() {}

  /** Reads an element of any array of primitives. */
  public static long readBits(Object array, int index) {
    Object context = SlotAccess.context();
    long stamp = ObjectCell.stamp(context);
    long bits = ArraySlots.bitsAt(array, index);
    return ObjectCell.acceptsElement(context, stamp, array, index)
        ? bits
        : readBits(bits, array, index, context);
  }

  /** Finishes a read, for which these bits have been loaded. */
  public static long readBits(long bits, Object array, int index, @Nullable Object context) {
    Value other = OutOfLine.correction(array, index, context);
    return other == null ? bits : other.bits();
  }

  public static @Nullable Object readRef(
      @Nullable Object ref, Object[] array, int index, @Nullable Object context) {
    Value other = OutOfLine.correction(array, index, context);
    return other == null ? ref : other.ref();
  }

  /** Null if the element that has just been loaded stands, and else the value to use. */
  static @Nullable Value correction(Object array, int index, @Nullable Object context) {
    Transaction tx = attempt(array, context);
    ObjectCell cell = cellToRead(tx, array);
    if (cell == null) {
      return null;
    }
    // First, since it may check the attempt's rights, which takes the scratch value.
    Value pending = tx == null ? null : cell.pending(tx, index);
    if (pending != null) {
      return pending;
    }
    long word = cell.word();
    Value loaded = tx == null ? new Value() : tx.scratch();
    ELEMENT.load(array, index, loaded);
    if (tx == null) {
      return requireNonNullElse(
          SlotAccess.correction(null, cell, word, ELEMENT, array, index), loaded);
    }
    if (!cell.accepts(tx, word)) {
      return cell.read(tx, ELEMENT, array, index);
    }
    cell.keepAtHand(tx, array, index);
    return loaded;
  }

  /**
   * Null if what has just been loaded from the array stands. Outside a block it does if the array
   * has no cell: a commit's cell is in the table before any of its writes can be seen.
   */
  private static @Nullable ObjectCell cellToRead(@Nullable Transaction tx, Object array) {
    if (tx != null) {
      return AllocationLog.isPrivate(tx, array) ? null : cellOf(tx, array);
    }
    VarHandle.acquireFence();
    return WeakCells.ifAny(array);
  }

  private static void requireFit(Object array, int index, @Nullable Object ref) {
    int length = Array.getLength(array);
    if (index < 0 || index >= length) {
      throw new ArrayIndexOutOfBoundsException(
          "Index " + index + " out of bounds for length " + length);
    }
    if (ref != null && !array.getClass().getComponentType().isInstance(ref)) {
      throw new ArrayStoreException(ref.getClass().getName());
    }
  }

  private static ObjectCell cellOf(@Nullable Transaction tx, Object array) {
    ObjectCell cell = tx == null ? null : ObjectCell.atHand(tx, array);
    if (cell == null) {
      cell = WeakCells.of(array);
      if (tx != null) {
        cell.leaveHint(tx, array);
      }
    }
    return cell;
  }

  static void write(
      Object array, int index, long bits, @Nullable Object ref, @Nullable Object context) {
    requireFit(array, index, ref);
    Transaction tx = attempt(array, context);
    ObjectCell cell = cellToWrite(tx, array);
    if (cell == null) {
      ELEMENT.store(array, index, bits, ref);
    } else if (tx == null) {
      SlotAccess.writeAlone(cell, ELEMENT, array, index, bits, ref);
    } else {
      cell.write(tx, isOwn(tx, cell), ELEMENT, array, index, bits, ref);
    }
  }

  /** A new array with what this thread sees in a range, which must be valid, as of one moment. */
  static Object slice(Object array, int from, int to) {
    Object copy = Array.newInstance(array.getClass().getComponentType(), to - from);
    Transaction tx = attempt(array);
    ObjectCell cell = cellToRead(tx, array);
    if (cell == null) {
      System.arraycopy(array, from, copy, 0, to - from);
      cell = cellToRead(tx, array);
      if (cell == null) {
        return copy;
      }
    }
    long word = tx == null ? LoneRead.finalWord(cell) : cell.word();
    System.arraycopy(array, from, copy, 0, to - from);
    if (tx == null) {
      return LoneRead.accepts(cell, word)
          ? copy
          : BlockRunner.get().runAside(alone -> slice(array, from, to));
    }
    if (cell.isWrittenBy(tx) || !cell.accepts(tx, word)) {
      for (int i = from; i < to; i++) {
        Value value = cell.read(tx, ELEMENT, array, i);
        ELEMENT.store(copy, i - from, value.bits(), value.ref());
      }
    }
    return copy;
  }

  /** Writes the first {@code count} elements of a private array, which must fit, all at once. */
  static void paste(Object source, int count, Object array, int at) {
    Transaction tx = attempt(array);
    ObjectCell cell = count == 0 ? null : cellToWrite(tx, array);
    if (cell == null) {
      System.arraycopy(source, 0, array, at, count);
    } else if (tx != null) {
      Value value = new Value();
      for (int i = 0; i < count; i++) {
        ELEMENT.load(source, i, value);
        cell.write(tx, isOwn(tx, cell), ELEMENT, array, at + i, value.bits(), value.ref());
      }
    } else if (!tryPasteAlone(cell, source, count, array, at)) {
      BlockRunner.get()
          .runAside(
              alone -> {
                paste(source, count, array, at);
                return true;
              });
    }
  }

  private static boolean tryPasteAlone(
      ObjectCell cell, Object source, int count, Object array, int at) {
    PlainReads.stop();
    try {
      return LoneWrite.trySet(cell, ArraySlots.RUN, array, at, count, source);
    } finally {
      PlainReads.resume();
    }
  }

  /** What to hand to code that is not woven, and only reads: the array, or a copy of this view. */
  public static @Nullable Object view(@Nullable Object array) {
    return array == null || cellToRead(attempt(array), array) == null
        ? array
        : slice(array, 0, Array.getLength(array));
  }

  /**
   * Like {@link #view(Object)}, but a copy holds only the range. A bad one is the callee's to
   * refuse.
   */
  public static @Nullable Object view(@Nullable Object array, int offset, int length) {
    boolean copies =
        array != null
            && array.getClass().isArray()
            && (offset | length) >= 0
            && length <= Array.getLength(array) - offset
            && cellToRead(attempt(array), array) != null;
    return copies ? slice(requireNonNull(array), offset, offset + length) : array;
  }

  /** Whether woven code has used the array in a transaction, or written to it. */
  public static boolean hasCell(Object array) {
    return WeakCells.ifAny(array) != null;
  }

  /** Refuses to hand an array to code that would miss this block's writes to it. */
  public static void lend(@Nullable Object array, String callee, boolean deep) {
    Transaction tx = Transaction.runningOrNull();
    if (tx != null
        && tx.hasWrites()
        && array != null
        && (deep ? isWrittenAtAnyDepth(tx, array) : isWritten(tx, array))) {
      throw new IllegalStateException(
          callee
              + " is not woven, so it would not see what this block has written to the array;"
              + " pass it array.clone(), and copy any result back with System.arraycopy");
    }
  }

  private static @Nullable Transaction attempt(Object array) {
    return attempt(array, SlotAccess.context());
  }

  private static @Nullable Transaction attempt(Object array, @Nullable Object context) {
    if (context == null || context instanceof Transaction) {
      return (Transaction) context;
    }
    Transaction committing = Transaction.active();
    if (committing != null && isWritten(committing, array)) {
      committing.refuseInCallback();
    }
    return null;
  }

  private static boolean isWritten(Transaction tx, Object array) {
    ObjectCell cell = array.getClass().isArray() ? WeakCells.ifAny(array) : null;
    return cell != null && cell.isWrittenBy(tx);
  }

  /** Whether this is an array, and the attempt has written to it or to an array within it. */
  static boolean isWrittenAtAnyDepth(Transaction tx, @Nullable Object value) {
    Set<Object> seen = Collections.newSetFromMap(new IdentityHashMap<>());
    List<@Nullable Object> open = new ArrayList<>(Collections.singletonList(value));
    while (!open.isEmpty()) {
      Object each = open.remove(open.size() - 1);
      if (each != null && each.getClass().isArray() && seen.add(each)) {
        if (isWritten(tx, each)) {
          return true;
        }
        open.addAll(each instanceof Object[] rows ? Arrays.asList(rows) : List.of());
      }
    }
    return false;
  }

  private static boolean isOwn(Transaction tx, ObjectCell cell) {
    return cell.origin() != null && cell.origin().belongsTo(tx);
  }

  /** Null if the write goes straight to memory. */
  private static @Nullable ObjectCell cellToWrite(@Nullable Transaction tx, Object array) {
    AllocationLog log = tx == null ? null : AllocationLog.ifAny(tx);
    AllocationLog.Origin made = log == null ? null : log.originOf(array);
    if (tx == null || log == null || made == null) {
      AllocationLog.Origin origin = Initializer.originOf(array);
      return origin == null ? cellOf(tx, array) : cellInInitializer(tx, array, origin);
    }
    if (made.isOpen(tx, true)) {
      return null;
    }

    ObjectCell cell = WeakCells.of(array);
    log.handOver(array, cell);
    return cell;
  }

  private static @Nullable ObjectCell cellInInitializer(
      @Nullable Transaction tx, Object array, AllocationLog.Origin origin) {
    ObjectCell cell = tx == null ? WeakCells.ifAny(array) : WeakCells.of(array);
    if (cell != null) {
      cell.setOrigin(origin);
    }
    return cell;
  }
}
