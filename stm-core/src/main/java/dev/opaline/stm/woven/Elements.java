package dev.opaline.stm.woven;

import static dev.opaline.stm.woven.ArraySlots.ELEMENT;
import static java.util.Objects.requireNonNull;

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

  /** The cell of an array that the method's attempt has used a moment ago, and has not made. */
  private static @Nullable ObjectCell atHand(@Nullable Object context, Object array) {
    if (!(context instanceof Transaction tx)) {
      return null;
    }
    ObjectCell cell = ObjectCell.atHand(tx, array);
    return cell != null ? cell : fetch(tx, array);
  }

  private static @Nullable ObjectCell fetch(Transaction tx, Object array) {
    ObjectCell cell = cellToRead(tx, requireNonNull(array));
    if (cell != null) {
      cell.keepAtHand(tx);
    }
    return cell;
  }

  public static long readBits(Object array, int index, @Nullable Object context) {
    ObjectCell cell = atHand(context, array);
    if (cell != null) {
      long word = cell.word();
      long bits = ArraySlots.bitsAt(array, index);
      if (SlotAccess.standsAtOnce(context, cell, word, index)) {
        return bits;
      }
    }
    return readBits(array, index);
  }

  public static @Nullable Object readRef(Object[] array, int index, @Nullable Object context) {
    ObjectCell cell = atHand(context, array);
    if (cell != null) {
      long word = cell.word();
      Object ref = array[index];
      if (SlotAccess.standsAtOnce(context, cell, word, index)) {
        return ref;
      }
    }
    return readRef(array, index);
  }

  public static long readBits(Object array, int index) {
    long bits = ArraySlots.bitsAt(array, index);
    Transaction tx = attempt(array);
    ObjectCell cell = cellToRead(tx, array);
    if (cell == null) {
      return bits;
    }
    long word = cell.word();
    bits = ArraySlots.bitsAt(array, index);
    Value other = SlotAccess.correction(tx, cell, word, ELEMENT, array, index);
    return other == null ? bits : other.bits();
  }

  public static @Nullable Object readRef(Object[] array, int index) {
    Object ref = array[index];
    Transaction tx = attempt(array);
    ObjectCell cell = cellToRead(tx, array);
    if (cell == null) {
      return ref;
    }
    long word = cell.word();
    ref = array[index];
    Value other = SlotAccess.correction(tx, cell, word, ELEMENT, array, index);
    return other == null ? ref : other.ref();
  }

  /**
   * Null if what has just been loaded from the array stands. Outside a block it does if the array
   * has no cell: a commit's cell is in the table before any of its writes can be seen.
   */
  private static @Nullable ObjectCell cellToRead(@Nullable Transaction tx, Object array) {
    if (tx != null) {
      return isPrivate(tx, array) ? null : WeakCells.of(array);
    }
    VarHandle.acquireFence();
    return WeakCells.ifAny(array);
  }

  public static void write(
      Object array, int index, long bits, @Nullable Object ref, @Nullable Object context) {
    ObjectCell cell = atHand(context, array);
    if (cell != null
        && cell.origin() == null
        && Initializer.current() == null
        && context instanceof Transaction tx) {
      requireFit(array, index, ref);
      cell.write(tx, false, ELEMENT, array, index, bits, ref);
    } else {
      write(array, index, bits, ref);
    }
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

  public static void write(Object array, int index, long bits, @Nullable Object ref) {
    requireFit(array, index, ref);
    Transaction tx = attempt(array);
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
    Transaction tx = Transaction.runningOrNull();
    if (tx == null) {
      Transaction committing = Transaction.active();
      if (committing != null && isWritten(committing, array)) {
        committing.refuseInCallback();
      }
    }
    return tx;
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

  private static boolean isPrivate(@Nullable Transaction tx, Object array) {
    return tx == null
        ? Initializer.originOf(array) != null && WeakCells.ifAny(array) == null
        : AllocationLog.isPrivate(tx, array);
  }

  private static boolean isOwn(Transaction tx, ObjectCell cell) {
    return cell.origin() != null && cell.origin().belongsTo(tx);
  }

  /** Null if the write goes straight to memory. */
  private static @Nullable ObjectCell cellToWrite(@Nullable Transaction tx, Object array) {
    if (!isPrivate(tx, array)) {
      ObjectCell shared = WeakCells.of(array);
      AllocationLog.Origin origin = Initializer.originOf(array);
      if (origin != null) {
        shared.setOrigin(origin);
      }
      return shared;
    }
    AllocationLog log = tx == null ? null : AllocationLog.ifAny(tx);
    if (tx == null || log == null || requireNonNull(log.originOf(array)).isOpen(tx, true)) {
      return null;
    }
    ObjectCell cell = WeakCells.of(array);
    log.handOver(array, cell);
    return cell;
  }
}
