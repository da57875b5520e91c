package dev.opaline.stm.store;

import java.util.ArrayList;
import java.util.Deque;
import java.util.List;
import java.util.function.BiConsumer;
import java.util.function.Consumer;

/**
 * The operations of one name, as {@code open} has found them. They are decoded when it is asked
 * for.
 */
final class History {
  private static final int CHUNK = 1 << 18;

  final int number;
  final String name;
  final Kind kind;

  // Those that a checkpoint has kept, and those of commits since.
  private final List<OpBuffer> kept = new ArrayList<>(0);
  private final List<OpBuffer> changes = new ArrayList<>(0);

  private long size;
  private int changeCount;
  private int newKeys;
  private long lastItem;

  History(int number, String name, Kind kind) {
    this.number = number;
    this.name = name;
    this.kind = kind;
  }

  void add(OpCursor op, boolean isKept) {
    if (op.code() == Format.CLEAR) {
      kept.clear();
      changes.clear();
      size = 0;
      changeCount = 0;
      newKeys = 0;
      return;
    }
    List<OpBuffer> chunks = isKept ? kept : changes;
    if (chunks.isEmpty() || chunks.get(chunks.size() - 1).size() + op.size() > CHUNK) {
      chunks.add(new OpBuffer());
    }
    chunks.get(chunks.size() - 1).add(op);
    size += op.size();
    changeCount += isKept ? 0 : 1;
    newKeys += !isKept && op.code() == Format.PUT ? 1 : 0;
    if (kind == Kind.QUEUE) {
      lastItem = Math.max(lastItem, Format.numberIn(op.key()));
    }
  }

  boolean hasChanges() {
    return !changes.isEmpty();
  }

  /** The bytes of all its operations. */
  long size() {
    return size;
  }

  /** For a queue, the highest number that an item has had. */
  long lastItem() {
    return lastItem;
  }

  void forEach(Consumer<OpCursor> action) {
    forEach(kept, action);
    forEach(changes, action);
  }

  /** Shows each put that still counts, in order, with its key. */
  void forEachSurvivor(Survivors survivors, BiConsumer<OpCursor, Object> action) {
    survivors.expect(changeCount, newKeys);
    forEach(changes, survivors::note);
    forEach(kept, op -> survivors.ifKeptSurvives(op, action));
    forEach(changes, op -> survivors.ifChangeSurvives(op, action));
  }

  /** Adds what was made of a surviving put to the end of a queue where that put has placed it. */
  static <T> void place(OpCursor put, T item, Deque<T> queue) {
    if (put.code() == Format.PUT_FIRST) {
      queue.addFirst(item);
    } else {
      queue.addLast(item);
    }
  }

  private static void forEach(List<OpBuffer> chunks, Consumer<OpCursor> action) {
    for (OpBuffer chunk : chunks) {
      for (OpCursor op = new OpCursor(chunk.view()); op.next(); ) {
        action.accept(op);
      }
    }
  }
}
