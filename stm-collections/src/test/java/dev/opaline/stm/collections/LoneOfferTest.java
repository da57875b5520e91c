package dev.opaline.stm.collections;

import static dev.opaline.stm.Stm.locking;
import static org.assertj.core.api.Assertions.assertThat;

import dev.opaline.stm.Threads;
import java.util.Collections;
import java.util.List;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicLong;
import org.junit.jupiter.api.Test;

/** A lone call on real threads, which sees the processor's reorderings as no model checker does. */
class LoneOfferTest {
  /** Enough for {@code clear} to replace the ring, where it would otherwise empty each slot. */
  private static final List<Integer> FIFTEEN = Collections.nCopies(15, 0);

  @Test
  void offerIsNotLostToALockingBlockThatClearsTheQueue() {
    TQueue<Integer> queue = new TQueue<>();
    AtomicLong cleared = new AtomicLong();
    AtomicLong offered = new AtomicLong();
    Runnable clear =
        () ->
            locking(
                () -> {
                  int size = queue.size();
                  if (size >= FIFTEEN.size()) {
                    queue.clear();
                    cleared.addAndGet(size);
                  }
                });
    Runnable offer =
        () -> {
          long end = System.nanoTime() + TimeUnit.SECONDS.toNanos(3);
          while (cleared.get() == 0 || System.nanoTime() - end < 0) {
            FIFTEEN.forEach(item -> assertThat(queue.offer(item)).isTrue());
            offered.addAndGet(FIFTEEN.size());
          }
        };
    Threads.whileRepeating(1, clear, offer);
    assertThat(cleared.get() + queue.size()).as("cleared or still there").isEqualTo(offered.get());
  }
}
