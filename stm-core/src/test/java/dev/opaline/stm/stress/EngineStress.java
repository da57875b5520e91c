package dev.opaline.stm.stress;

import static dev.opaline.stm.Stm.atomic;
import static dev.opaline.stm.Stm.await;
import static dev.opaline.stm.Stm.snapshot;
import static org.openjdk.jcstress.annotations.Expect.ACCEPTABLE;

import dev.opaline.stm.TBoolean;
import dev.opaline.stm.TLong;
import dev.opaline.stm.TRef;
import dev.opaline.stm.TransactionTimeoutException;
import dev.opaline.stm.Transactor;
import java.time.Duration;
import java.util.concurrent.ThreadLocalRandom;
import org.openjdk.jcstress.annotations.Actor;
import org.openjdk.jcstress.annotations.Arbiter;
import org.openjdk.jcstress.annotations.JCStressTest;
import org.openjdk.jcstress.annotations.Outcome;
import org.openjdk.jcstress.annotations.State;
import org.openjdk.jcstress.infra.results.II_Result;
import org.openjdk.jcstress.infra.results.I_Result;
import org.openjdk.jcstress.infra.results.JJJ_Result;
import org.openjdk.jcstress.infra.results.JJ_Result;
import org.openjdk.jcstress.infra.results.J_Result;

/** Two-thread races on the real hardware. Any outcome that is not listed is forbidden. */
public final class EngineStress {
  private EngineStress() {}

  /** Two refs that every commit keeps equal. */
  static class Pair {
    final TLong x = new TLong();
    final TLong y = new TLong();

    void raiseBoth() {
      atomic(
          () -> {
            x.add(1);
            y.add(1);
          });
    }
  }

  @JCStressTest
  @State
  @Outcome(id = "4", expect = ACCEPTABLE)
  public static class LostUpdate {
    private final TLong x = new TLong();

    @Actor
    public void inBlocks() {
      atomic(() -> x.set(x.get() + 1));
      atomic(() -> x.add(1));
    }

    @Actor
    public void insideAndOutside() {
      atomic(() -> x.set(x.get() + 1));
      x.add(1);
    }

    @Arbiter
    public void total(J_Result r) {
      r.r1 = x.get();
    }
  }

  @JCStressTest
  @State
  @Outcome(
      id = {"1, 2", "2, 1"},
      expect = ACCEPTABLE)
  public static class WriteSkew extends Pair {
    @Actor
    public void first() {
      atomic(() -> x.set(y.get() + 1));
    }

    @Actor
    public void second() {
      atomic(() -> y.set(x.get() + 1));
    }

    @Arbiter
    public void both(JJ_Result r) {
      r.r1 = x.get();
      r.r2 = y.get();
    }
  }

  @JCStressTest
  @State
  @Outcome(
      id = "0, 0",
      expect = ACCEPTABLE,
      desc = "No attempt, and no snapshot, saw x and y differ")
  public static class Opacity extends Pair {
    @Actor
    public void writer() {
      raiseBoth();
      raiseBoth();
    }

    @Actor
    public void reader(JJ_Result r) {
      atomic(() -> r.r1 |= x.get() - y.get());
      snapshot(() -> r.r2 |= y.get() - x.get());
    }
  }

  @JCStressTest
  @State
  @Outcome(
      id = {"0, 0, 0", "0, 0, 1", "0, 1, 1", "1, 1, 1"},
      expect = ACCEPTABLE,
      desc = "Whichever ref the commit stores first, no later read misses the other")
  public static class ReadsFromOutside extends Pair {
    @Actor
    public void writer() {
      raiseBoth();
    }

    @Actor
    public void reader(JJJ_Result r) {
      r.r1 = x.get();
      r.r2 = y.get();
      r.r3 = x.get();
    }
  }

  @JCStressTest
  @State
  @Outcome(
      id = {"0, 1", "1, 0", "1, 1"},
      expect = ACCEPTABLE)
  public static class WritesFromOutside extends Pair {
    @Actor
    public void first(JJ_Result r) {
      x.set(1);
      r.r1 = y.get();
    }

    @Actor
    public void second(JJ_Result r) {
      y.set(1);
      r.r2 = x.get();
    }
  }

  @JCStressTest
  @State
  @Outcome(
      id = {"-1, -1", "-1, 42", "42, 42"},
      expect = ACCEPTABLE)
  public static class Publication {
    private final TRef<int[]> box = new TRef<>();

    @Actor
    public void publisher() {
      int[] plain = new int[1];
      plain[0] = 42;
      atomic(() -> box.set(plain));
    }

    @Actor
    public void reader(II_Result r) {
      int[] outside = box.get();
      r.r1 = outside == null ? -1 : outside[0];
      int[] inside = atomic(box::get);
      r.r2 = inside == null ? -1 : inside[0];
    }
  }

  @JCStressTest
  @State
  @Outcome(
      id = {"0, 0", "1, 1"},
      expect = ACCEPTABLE,
      desc = "Once it is private, no late commit changes it")
  public static class Privatization {
    private final TBoolean shared = new TBoolean(true);
    private final TLong data = new TLong();

    @Actor
    public void writer() {
      atomic(
          () -> {
            if (shared.get()) {
              data.set(1);
            }
          });
    }

    @Actor
    public void privatizer(JJ_Result r) {
      atomic(() -> shared.set(false));
      r.r1 = data.get();
    }

    @Arbiter
    public void later(JJ_Result r) {
      r.r2 = data.get();
    }
  }

  @JCStressTest
  @State
  @Outcome(id = "1", expect = ACCEPTABLE, desc = "Woken; a lost wake-up sleeps until the timeout")
  public static class LostWakeUp {
    private static final Duration LIMIT = Duration.ofSeconds(10);
    private static final Transactor WAIT = Transactor.named("wait").withTimeout(LIMIT);

    /** The test has failed by then, and need not sleep through any more timeouts. */
    private static volatile boolean lostOne;

    private final TBoolean flag = new TBoolean();
    private volatile boolean aboutToSleep;

    @Actor
    public void sleeper(I_Result r) {
      try {
        WAIT.atomic(
            () -> {
              boolean set = flag.get();
              aboutToSleep = true;
              await(set || lostOne);
            });
        r.r1 = 1;
      } catch (TransactionTimeoutException e) {
        lostOne = true;
      }
    }

    @Actor
    public void waker() {
      while (!aboutToSleep) {
        Thread.onSpinWait();
      }
      // Strikes anywhere from the sleeper's own spinning to its parking.
      for (int spins = ThreadLocalRandom.current().nextInt(400); spins > 0; spins--) {
        Thread.onSpinWait();
      }
      flag.set(true);
    }
  }
}
