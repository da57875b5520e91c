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
  private static final int BATCH = 32;

  private final RangeMap<K, V> map;
  private final boolean down;
  private final ArrayDeque<Entry<K, V>> batch = new ArrayDeque<>();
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
    while (at != null) {
      batch.add(map.liveEntry(Steps.cast(at.key()), Steps.cast(at.value(tx))));
      if (batch.size() == count) {
        break;
      }
      at = map.range.next(tx, at, down);
    }
    return at;
  }
}
