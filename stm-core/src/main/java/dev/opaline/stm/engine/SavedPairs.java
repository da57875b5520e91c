package dev.opaline.stm.engine;

import dev.opaline.stm.agrona.collections.IntArrayList;
import java.util.Collections;
import java.util.IdentityHashMap;
import java.util.NavigableMap;
import java.util.TreeMap;

/**
 * The {@link PairCell}s among a snapshot's {@link OldValues}, by owner and number. Their owner may
 * have dropped them since. Only the snapshot's thread uses this, and only once that has happened.
 */
final class SavedPairs {
  private final OldValues log;
  private final IdentityHashMap<Object, NavigableMap<Long, PairCell>> byOwner =
      new IdentityHashMap<>();

  /** The entries below this position have been looked at, but for the gaps. */
  private int scanned;

  /** Positions that their writers had reserved but not yet filled. */
  private final IntArrayList gaps = new IntArrayList(0, -1);

  SavedPairs(OldValues log) {
    this.log = log;
  }

  /** With the bits reversed, the numbers that end alike lie side by side, as in a bucket. */
  static long placeOf(int number) {
    return Integer.toUnsignedLong(Integer.reverse(number));
  }

  /** By {@link #placeOf}; it has those of every commit that has ended. */
  NavigableMap<Long, PairCell> of(Object owner) {
    for (int i = gaps.size() - 1; i >= 0; i--) {
      if (take(gaps.getInt(i))) {
        gaps.fastUnorderedRemove(i);
      }
    }
    for (int end = log.size(); scanned < end; scanned++) {
      if (!take(scanned)) {
        gaps.addInt(scanned);
      }
    }
    return byOwner.getOrDefault(owner, Collections.emptyNavigableMap());
  }

  private boolean take(int position) {
    Cell cell = log.cellAt(position);
    if (cell instanceof PairCell pair) {
      byOwner.computeIfAbsent(pair.owner(), owner -> new TreeMap<>()).put(placeOf(pair.hash), pair);
    }
    return cell != null;
  }
}
