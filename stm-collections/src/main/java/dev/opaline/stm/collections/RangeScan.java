package dev.opaline.stm.collections;

import dev.opaline.stm.engine.Transaction;
import java.util.ArrayDeque;
import java.util.Map.Entry;
import org.jspecify.annotations.Nullable;

/**
 * Goes through a range from the last key that it yielded. Inside a block it takes one entry at a
 * time, and so reads no further than its caller; outside, each transaction fetches a batch.
 */
final class RangeScan<K, V> implements AbstractTMap.Scan<K, V> {
  private static final int BATCH = 64;

  private final RangeMap<K, V> map;
  private final boolean down;
  private final ArrayDeque<Entry<K, V>> batch = new ArrayDeque<>(BATCH);
  private @Nullable K lastKey;

  /** Where the last fetch ended. It saves a search if the pages there have not changed. */
  private @Nullable Position position;

  /** Whether the batch ends with the range. */
  private boolean complete;

  RangeScan(RangeMap<K, V> map, boolean down) {
    this.map = map;
    this.down = down;
  }

  @Override
  public @Nullable Entry<K, V> next() {
    Transaction tx = Transaction.running();
    if (tx != null) {
      position = fetch(tx, 1);
      complete = false;
    } else if (batch.isEmpty() && !complete) {
      position = Steps.<@Nullable Position>join(alone -> fetch(alone, BATCH));
      complete = position == null;
    }
    Entry<K, V> entry = batch.poll();
    if (entry != null) {
      lastKey = entry.getKey();
    }
    return entry;
  }

  /** Refills the batch, and returns the position of its last entry; null if the range ran out. */
  private @Nullable Position fetch(Transaction tx, int count) {
    batch.clear();
    Position at =
        position != null && position.key() == lastKey && position.isCurrent(tx)
            ? map.range.next(tx, position, down)
            : map.range.seek(tx, lastKey, false, down);
    int step = down ? -1 : 1;
    while (at != null) {
      // The rest of this leaf, as far as it is wanted and in the range.
      Page leaf = at.page();
      int far =
          Math.max(0, Math.min(leaf.size() - 1, at.index() + step * (count - batch.size() - 1)));
      while (far != at.index() && map.range.isBeyond(leaf.key(far), down)) {
        far -= step;
      }
      for (int i = at.index(); i != far + step; i += step) {
        batch.add(map.liveEntry(Steps.cast(leaf.key(i)), Steps.cast(tx.read(leaf.cells[i]))));
      }
      at = new Position(at.cell(), leaf, far, at.parent());
      if (batch.size() == count) {
        break;
      }
      at = map.range.next(tx, at, down);
    }
    return at;
  }
}
