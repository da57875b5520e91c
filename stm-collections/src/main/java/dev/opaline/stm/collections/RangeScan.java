package dev.opaline.stm.collections;

import static java.util.Objects.requireNonNull;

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

  private @Nullable K marked;

  /** Set if this scan has removed the last key, and a search from that key goes astray. */
  private @Nullable Detour detour;

  /** The key that followed; null if none did. */
  private record Detour(@Nullable Object next) {}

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
      position = Steps.<@Nullable Position>read(alone -> fetch(alone, BATCH));
      complete = position == null;
    }
    Entry<K, V> entry = batch.poll();
    if (entry != null) {
      lastKey = entry.getKey();
      detour = null;
    }
    return entry;
  }

  @Override
  public void mark() {
    marked = lastKey;
  }

  @Override
  public void removeMarked() {
    K key = requireNonNull(marked);
    Detour needed = Steps.<@Nullable Detour>change(map.group(), tx -> remove(tx, key));
    detour = key == lastKey ? needed : detour;
  }

  private @Nullable Detour remove(Transaction tx, K key) {
    Tree tree = map.range.tree();
    Position sought = Position.descend(tx, tree, key);
    Position at = sought.index() >= 0 && sought.key() == key ? sought : tree.walkTo(tx, key);
    if (at == null) {
      tree.remove(tx, key); // an equal key may have taken its place
      return null;
    }
    Object next = keyAt(map.range.next(tx, at, down));
    tree.removeAt(tx, at);
    return keyAt(map.range.seek(tx, key, false, down)) == next ? null : new Detour(next);
  }

  private static @Nullable Object keyAt(@Nullable Position at) {
    return at == null ? null : at.key();
  }

  /** The entry after the last one that was yielded. */
  private @Nullable Position resume(Transaction tx) {
    Tree tree = map.range.tree();
    if (detour != null) {
      Position at = detour.next == null ? null : tree.walkTo(tx, detour.next);
      return at != null || detour.next == null ? at : map.range.seek(tx, detour.next, true, down);
    }
    Position last = position != null && position.key() == lastKey ? position : null;
    if (last != null && !last.isCurrent(tx)) {
      last = last.isInOrder(tree.order) ? null : tree.walkTo(tx, last.key());
    }
    return last != null ? map.range.next(tx, last, down) : map.range.seek(tx, lastKey, false, down);
  }

  /** Refills the batch, and returns the position of its last entry; null if the range ran out. */
  private @Nullable Position fetch(Transaction tx, int count) {
    batch.clear();
    Position at = resume(tx);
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
