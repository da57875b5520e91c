package dev.opaline.stm.sync;

import dev.opaline.stm.TInt;
import dev.opaline.stm.engine.Arguments;
import dev.opaline.stm.graph.Leaf;
import dev.opaline.stm.waiting.Waits;
import java.util.concurrent.TimeUnit;

/** A {@link java.util.concurrent.CountDownLatch} that is part of the running block. */
@SuppressWarnings("exports") // the interface is a mark without members
public final class TLatch implements Leaf {
  private final TInt count;

  /** Opens after this many calls of {@link #countDown}. */
  public TLatch(int count) {
    this.count = new TInt(Arguments.atLeast(0, count, "count"));
  }

  /** Takes one off the count, unless that is 0. */
  public void countDown() {
    count.update(now -> Math.max(0, now - 1));
  }

  /** Waits until the count is 0. */
  public void await() throws InterruptedException {
    Waits.until(this::isOpen, Waits.FOREVER);
  }

  /** Waits until the count is 0, and says whether that was in time. */
  public boolean await(long timeout, TimeUnit unit) throws InterruptedException {
    return Waits.until(this::isOpen, unit.toNanos(timeout));
  }

  private boolean isOpen() {
    return count.get() == 0;
  }

  /** How many calls of {@link #countDown} are still missing. */
  public long getCount() {
    return count.get();
  }

  @Override
  public String toString() {
    return "TLatch[count=" + getCount() + "]";
  }
}
