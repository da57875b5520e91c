package dev.opaline.stm.stress;

import static org.openjdk.jcstress.annotations.Expect.ACCEPTABLE;

import dev.opaline.stm.ElidedLock;
import dev.opaline.stm.TLong;
import org.openjdk.jcstress.annotations.Actor;
import org.openjdk.jcstress.annotations.Arbiter;
import org.openjdk.jcstress.annotations.JCStressTest;
import org.openjdk.jcstress.annotations.Outcome;
import org.openjdk.jcstress.annotations.State;
import org.openjdk.jcstress.infra.results.JJ_Result;
import org.openjdk.jcstress.infra.results.J_Result;

/** Speculating sections against the real lock. Any outcome that is not listed is forbidden. */
public final class ElisionStress {
  private ElisionStress() {}

  /** Two refs that are equal whenever the lock is free. */
  static class Guarded {
    final ElidedLock lock = new ElidedLock();
    final TLong x = new TLong();
    final TLong y = new TLong();

    void raiseBothUnderTheLock() {
      lock.lock();
      try {
        x.set(x.get() + 1);
        y.set(y.get() + 1);
      } finally {
        lock.unlock();
      }
    }
  }

  @JCStressTest
  @State
  @Outcome(id = "0", expect = ACCEPTABLE)
  public static class NeverSeesTheMiddle {
    private final Guarded pair = new Guarded();

    @Actor
    public void holder() {
      pair.raiseBothUnderTheLock();
    }

    @Actor
    public void section(J_Result r) {
      pair.lock.run(() -> r.r1 |= pair.x.get() - pair.y.get()); // aborted attempts count too
    }
  }

  @JCStressTest
  @State
  @Outcome(id = "11, 11", expect = ACCEPTABLE)
  public static class NeverCommitsIntoTheMiddle {
    private final Guarded pair = new Guarded();

    @Actor
    public void holder() {
      pair.raiseBothUnderTheLock();
    }

    @Actor
    public void section() {
      pair.lock.run(
          () -> {
            pair.x.add(10);
            pair.y.add(10);
          });
    }

    @Arbiter
    public void totals(JJ_Result r) {
      r.r1 = pair.x.get();
      r.r2 = pair.y.get();
    }
  }
}
