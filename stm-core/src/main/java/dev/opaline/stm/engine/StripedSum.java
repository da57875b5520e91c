package dev.opaline.stm.engine;

import dev.opaline.stm.agrona.BitUtil;
import java.util.Arrays;
import java.util.List;

/** A number that is spread over several cells, so that threads add to it without meeting. */
public final class StripedSum {
  private static final int STRIPES =
      BitUtil.findNextPositivePowerOfTwo(
          Math.min(32, 2 * Runtime.getRuntime().availableProcessors()));

  private final CellGroup group;

  /** Readers read the first cell before they look at this field. */
  private volatile LongCell[] stripes;

  /** Whether all who read the sum know of every stripe. Until then threads add to the first. */
  private volatile boolean spread;

  public StripedSum(CellGroup group, long initial) {
    this(group, new CellGroup.PaddedCount(group, initial, true));
    addStripes();
    spread = true;
  }

  private StripedSum(CellGroup group, LongCell first) {
    this.group = group;
    stripes = new LongCell[] {first};
  }

  /**
   * A zero that takes one small cell until {@link #trySpreadFrom}. See {@link Descriptor#birth}.
   */
  static StripedSum compact(CellGroup group, long birth) {
    return new StripedSum(group, new CellGroup.Count(group, 0, true).bornAt(birth));
  }

  private synchronized void addStripes() {
    if (stripes.length == 1) {
      LongCell[] all = Arrays.copyOf(stripes, STRIPES);
      for (int i = 1; i < STRIPES; i++) {
        all[i] = new CellGroup.PaddedCount(group, all[0]);
      }
      stripes = all;
    }
  }

  /**
   * Called outside any block. The commit to the first cell fails all that have read the sum without
   * the new ones. If someone has captured that cell or sleeps on it, nothing changes for now.
   */
  void trySpreadFrom(long least) {
    if (!spread && stripes[0].load() >= least) {
      addStripes();
      if (LoneWrite.tryAdd(stripes[0], 0)) {
        spread = true;
      }
    }
  }

  /** For a sum that no other thread knows yet. */
  void addBeforeUse(long delta) {
    stripes[0].store(stripes[0].load() + delta);
  }

  /** The cell for this thread to add to. Several threads may capture it for that at once. */
  @SuppressWarnings("deprecation") // threadId() needs Java 19
  public LongCell stripe() {
    int index = spread ? (int) Thread.currentThread().getId() & (STRIPES - 1) : 0;
    return stripes[index];
  }

  public List<Cell> cells() {
    return List.of(stripes);
  }

  public long read(Transaction tx) {
    RefCell root = group.root();
    if (root != null) {
      tx.read(root);
    }
    long sum = tx.read(stripes[0]);
    LongCell[] all = stripes;
    for (int i = 1; i < all.length; i++) {
      sum += tx.read(all[i]);
    }
    return sum;
  }

  public void reset(Transaction tx) {
    for (LongCell stripe : stripes) {
      tx.write(stripe, 0);
    }
  }

  /** About what has been committed. It is no read. */
  public long estimate() {
    long sum = 0;
    for (LongCell stripe : stripes) {
      sum += stripe.load();
    }
    return sum;
  }
}
