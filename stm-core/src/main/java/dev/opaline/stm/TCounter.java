package dev.opaline.stm;

import dev.opaline.stm.engine.LongCell;
import dev.opaline.stm.engine.Part;
import dev.opaline.stm.engine.Transaction;
import java.util.Arrays;
import org.agrona.BitUtil;
import org.jspecify.annotations.Nullable;

/**
 * A transactional sum that many threads add to. An {@code add} never conflicts with another, and
 * different threads mostly add to different cache lines. In return, {@link #sum} reads several
 * cells where a {@link TLong} reads one.
 */
public final class TCounter {
  private static final int STRIPES =
      BitUtil.findNextPositivePowerOfTwo(
          Math.min(32, 2 * Runtime.getRuntime().availableProcessors()));

  @SuppressWarnings("unused") // padding, so that two stripes share no cache line
  private final class Stripe extends LongCell implements Part {
    private long p1, p2, p3, p4, p5, p6;

    Stripe(long value) {
      super(value);
    }

    @Override
    public @Nullable String name() {
      return name;
    }

    @Override
    public Object whole() {
      return TCounter.this;
    }
  }

  private final Stripe[] stripes = new Stripe[STRIPES];
  private volatile @Nullable String name;

  /** Starts at 0. */
  public TCounter() {
    this(0);
  }

  /** Starts at {@code initial}. */
  public TCounter(long initial) {
    Arrays.setAll(stripes, i -> new Stripe(i == 0 ? initial : 0));
  }

  /** Gives this counter a name for {@code toString}, exceptions and events, and returns it. */
  public TCounter named(String name) {
    this.name = Misuse.requireArgument(name, "name");
    return this;
  }

  /** Adds {@code delta}, wrapping around on overflow. */
  @SuppressWarnings("deprecation") // threadId() needs Java 19
  public void add(long delta) {
    Cells.add(stripes[(int) Thread.currentThread().getId() & (STRIPES - 1)], delta);
  }

  /** Returns the exact sum. A block that calls this conflicts with every {@code add}. */
  public long sum() {
    if (Transaction.running() == null) {
      return Cells.single(this::sum);
    }
    long sum = 0;
    for (Stripe stripe : stripes) {
      sum += Cells.get(stripe);
    }
    return sum;
  }

  @Override
  public String toString() {
    return Labels.show(this, name, Arrays.stream(stripes).mapToLong(Cells::glance).sum());
  }
}
