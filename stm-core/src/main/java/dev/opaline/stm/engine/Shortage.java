package dev.opaline.stm.engine;

import java.util.ArrayList;
import java.util.Collection;
import java.util.IdentityHashMap;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * A call that found too little of a {@link Supply}, and learnt nothing else. If the block retries,
 * it waits in that supply's line, and is not woken by every change to what the call has read.
 *
 * @param from where the call's reads begin in the attempt's read set
 * @param to where they end
 * @param compactions the read set's count of those just then; a later one has moved the reads
 * @param count how many the attempt has noted, with this one
 */
record Shortage(
    Supply supply,
    long share,
    int from,
    int to,
    int compactions,
    @Nullable Shortage older,
    int count) {

  /** An attempt notes no more; the reads of later calls are ordinary ones. */
  static final int MOST = 1_024;

  /** Searching a longer log for each call that fails could take quadratic time. */
  private static final int MOST_WRITES = 64;

  /**
   * Whether the attempt sees the committed state of the root's object, and any other thread could
   * take from it. Otherwise its count says nothing of whether the block could go on.
   */
  static boolean isPlain(Cell root, RedoLog writes) {
    if (writes.size() > MOST_WRITES || !isOpenToAll(root)) {
      return false;
    }
    for (int i = 0; i < writes.size(); i++) {
      if (writes.get(i).cell.root() == root) {
        return false;
      }
    }
    return true;
  }

  /** Whether the object has no owner, and the calling thread keeps nobody from it. */
  static boolean isOpenToAll(Cell root) {
    return !LockWord.isRestricted(root.word)
        && !Captures.isGuardedHere(root)
        && !Captures.isLent(root);
  }

  /**
   * Goes through this shortage and the older ones. Returns those to wait for, one for each supply.
   *
   * @param ordinary gets the reads that none of them stands for
   * @param covered gets the others
   */
  Collection<Shortage> divide(ReadSet reads, ReadSet ordinary, ReadSet covered) {
    List<Shortage> valid = new ArrayList<>(2);
    int rest = reads.size();
    for (Shortage each = this;
        each != null && each.compactions == reads.compactions();
        each = each.older) {
      Cell root = each.supply.gate().root();
      for (; rest > each.from; rest--) {
        Cell cell = reads.get(rest - 1);
        (rest <= each.to && cell.root() == root ? covered : ordinary).add(cell);
      }
      valid.add(each);
    }
    for (int i = 0; i < rest; i++) {
      ordinary.add(reads.get(i));
    }
    if (valid.size() < 2) {
      return valid;
    }
    var least = new IdentityHashMap<Supply, Shortage>();
    valid.forEach(each -> least.merge(each.supply, each, (a, b) -> a.share <= b.share ? a : b));
    return valid.stream().filter(each -> least.remove(each.supply, each)).toList();
  }
}
