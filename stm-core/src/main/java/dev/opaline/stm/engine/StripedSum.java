package dev.opaline.stm.engine;

import dev.opaline.stm.agrona.BitUtil;
import java.util.Arrays;
import java.util.List;

/** A number that is spread over several cells, so that threads add to it without meeting. */
public final class StripedSum {
  private static final int STRIPES =
      BitUtil.findNextPositivePowerOfTwo(
          Math.min(32, 2 * Runtime.getRuntime().availableProcessors()));

  private final LongCell[] stripes = new LongCell[STRIPES];

  private final CellGroup group;

  public StripedSum(CellGroup group, long initial) {
    this.group = group;
    Arrays.setAll(stripes, i -> new CellGroup.PaddedCount(group, i == 0 ? initial : 0, true));
  }

  /** The cell for this thread to add to. Several threads may capture it for that at once. */
  @SuppressWarnings("deprecation") // threadId() needs Java 19
  public LongCell stripe() {
    return stripes[(int) Thread.currentThread().getId() & (STRIPES - 1)];
  }

  public List<Cell> cells() {
    return List.of(stripes);
  }

  public long read(Transaction tx) {
    RefCell root = group.root();
    if (root != null) {
      tx.read(root);
    }
    long sum = 0;
    for (LongCell stripe : stripes) {
      sum += tx.read(stripe);
    }
    return sum;
  }

  /** Like {@link #read}, for a caller that needs no sum, and may call again and again. */
  public void watch(Transaction tx) {
    if (!tx.remembers(-group.number)) {
      read(tx);
      tx.remember(-group.number);
    }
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
