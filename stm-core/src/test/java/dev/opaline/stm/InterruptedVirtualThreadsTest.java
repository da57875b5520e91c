package dev.opaline.stm;

import static dev.opaline.stm.Stm.locking;
import static org.assertj.core.api.Assertions.assertThat;

import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.Future;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.TimeoutException;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.condition.EnabledForJreRange;

/**
 * An interrupted thread does not park, so interrupted waiters can keep every carrier. If the thread
 * that they wait for is virtual and has been unmounted, it then never runs again.
 */
class InterruptedVirtualThreadsTest {
  @Test
  @EnabledForJreRange(minVersion = 21)
  void loneCallsBesideLockingReadersFinishAndKeepTheirFlags() throws Exception {
    assertThat(ChildJvm.run(Program.class, "-Djdk.virtualThreadScheduler.parallelism=2"))
        .isEqualTo("finished");
  }

  static final class Program {
    private static final int READERS = 3;
    private static final int ADDERS = 16;
    private static final int ADDITIONS = 200;

    public static void main(String[] args) throws Exception {
      var executor =
          (ExecutorService)
              Executors.class.getMethod("newVirtualThreadPerTaskExecutor").invoke(null);
      TLong ref = new TLong();
      Threads.whileRepeating(
          READERS,
          () -> locking(ref::get),
          () -> {
            long end = System.nanoTime() + TimeUnit.SECONDS.toNanos(3);
            for (long waves = 1; waves == 1 || System.nanoTime() - end < 0; waves++) {
              wave(executor, ref);
              assertThat(ref.get()).isEqualTo(waves * ADDERS * ADDITIONS);
            }
          });
      System.out.println("finished");
    }

    private static void wave(ExecutorService executor, TLong ref) {
      List<Future<?>> adders = new ArrayList<>();
      for (int i = 0; i < ADDERS; i++) {
        boolean interrupted = i % 2 == 0;
        adders.add(executor.submit(() -> add(ref, interrupted)));
      }
      try {
        for (Future<?> adder : adders) {
          adder.get(20, TimeUnit.SECONDS);
        }
      } catch (TimeoutException e) {
        throw new AssertionError("The virtual threads are frozen", e);
      } catch (Exception e) {
        throw new AssertionError(e);
      }
    }

    private static void add(TLong ref, boolean interrupted) {
      if (interrupted) {
        Thread.currentThread().interrupt();
      }
      for (int i = 1; i <= ADDITIONS; i++) {
        ref.add(1);
        assertThat(ref.get()).isGreaterThanOrEqualTo(i);
        assertThat(Thread.currentThread().isInterrupted()).as("the flag").isEqualTo(interrupted);
      }
    }
  }
}
