package dev.opaline.stm.stress;

import static dev.opaline.stm.Stm.atomic;
import static org.openjdk.jcstress.annotations.Expect.ACCEPTABLE;

import dev.opaline.stm.Access;
import dev.opaline.stm.Hold;
import dev.opaline.stm.OwnershipException;
import dev.opaline.stm.TLong;
import org.openjdk.jcstress.annotations.Actor;
import org.openjdk.jcstress.annotations.JCStressTest;
import org.openjdk.jcstress.annotations.Outcome;
import org.openjdk.jcstress.annotations.State;
import org.openjdk.jcstress.infra.results.JJ_Result;
import org.openjdk.jcstress.infra.results.J_Result;

/**
 * Holds and owners against code that knows nothing of them. Any outcome that is not listed is
 * forbidden.
 */
public final class AccessStress {
  private AccessStress() {}

  @JCStressTest
  @State
  @Outcome(
      id = {"0", "2"},
      expect = ACCEPTABLE)
  public static class ALoneReadNeverSeesIntoAHold {
    private final TLong x = new TLong();

    @Actor
    public void holder() {
      x.set(0);
      Hold hold = Access.take(x);
      x.set(1);
      x.set(2);
      hold.release();
    }

    @Actor
    public void reader(J_Result r) {
      r.r1 = x.get();
    }
  }

  @JCStressTest
  @State
  @Outcome(
      id = {"1, 1", "0, 0"},
      expect = ACCEPTABLE)
  public static class AWriteComesBeforeTheOwnerOrIsRefused {
    private final TLong x = new TLong();

    @Actor
    public void owner(JJ_Result r) {
      Access.own(x);
      r.r1 = x.get();
    }

    @Actor
    public void writer(JJ_Result r) {
      try {
        atomic(() -> x.add(1));
        r.r2 = 1;
      } catch (OwnershipException e) {
        r.r2 = 0;
      }
    }
  }
}
