package dev.opaline.stm.model;

import static dev.opaline.stm.Stm.atomic;
import static dev.opaline.stm.Stm.locking;
import static dev.opaline.stm.Stm.subtask;

import dev.opaline.stm.Access;
import dev.opaline.stm.Hold;
import dev.opaline.stm.TLong;
import dev.opaline.stm.engine.Transaction;
import org.junit.jupiter.api.Test;

/** Model checking of holds, locking blocks and subtasks. */
@SuppressWarnings("try") // a hold works by being there
public class CoordinationLincheckTest {
  private final TLong x = new TLong();
  private final TLong y = new TLong();

  /** Lincheck instruments only the classes that it can reach from here. */
  @SuppressWarnings("unused")
  private final Transaction descriptor = Transaction.acquire();

  /** Several transactions, which only the hold makes one step. */
  public void raiseHeld() {
    try (Hold hold = Access.take(x)) {
      x.set(x.get() + 10);
      x.add(10);
    }
  }

  public long raiseLocking() {
    return locking(
        () -> {
          long seen = x.getForUpdate();
          subtask(() -> x.set(seen + 100));
          y.add(100);
          return seen;
        });
  }

  public void raiseAtomic() {
    atomic(
        () -> {
          y.set(x.get() + 1);
          x.set(y.get());
        });
  }

  public long read() {
    return atomic(() -> x.get() * 1000 + y.get());
  }

  public long xAlone() {
    return x.get();
  }

  @Test
  void holdsAndLockingBlocksAreSerializableWithTheRest() {
    new Scenarios(getClass(), "xAlone")
        .race("raiseHeld", "xAlone")
        .race("raiseHeld", "read")
        .race("raiseHeld", "raiseAtomic")
        .race("raiseLocking", "raiseAtomic")
        .race("raiseLocking", "raiseHeld")
        .race("raiseLocking", "read")
        .check();
  }
}
