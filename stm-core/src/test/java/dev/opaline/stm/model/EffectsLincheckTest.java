package dev.opaline.stm.model;

import static dev.opaline.stm.Stm.atomic;
import static dev.opaline.stm.Stm.defer;

import dev.opaline.stm.ElidedLock;
import dev.opaline.stm.TLong;
import dev.opaline.stm.engine.Transaction;
import org.junit.jupiter.api.Test;

/** Model checking of elided sections and deferred changes. */
public class EffectsLincheckTest {
  private final ElidedLock lock = new ElidedLock();
  private final TLong x = new TLong();
  private final TLong y = new TLong();

  /** What the changes have applied, as digits. */
  private volatile long outside;

  /** Lincheck instruments only the classes that it can reach from here. */
  @SuppressWarnings("unused")
  private final Transaction descriptor = Transaction.acquire();

  /** Several separate transactions, which only the lock makes one step. */
  public void raiseLocked() {
    lock.lock();
    try {
      x.set(x.get() + 10);
      y.add(10);
    } finally {
      lock.unlock();
    }
  }

  public void raiseElided() {
    lock.run(
        () -> {
          x.add(1);
          y.add(1);
        });
  }

  public long readElided() {
    return lock.call(() -> x.get() * 1000 + y.get());
  }

  public long readNested() {
    return atomic(this::readElided);
  }

  @SuppressWarnings("NonAtomicVolatileUpdate") // the engine must order the changes
  public void publishX() {
    atomic(
        () -> {
          long seen = x.get();
          defer(() -> outside = outside * 10 + seen + 1);
        });
  }

  @SuppressWarnings("NonAtomicVolatileUpdate") // as above
  public void raiseXAndPublish() {
    atomic(
        () -> {
          x.add(1);
          defer(() -> outside = outside * 10 + 9);
        });
  }

  public long outside() {
    return outside;
  }

  public long xAlone() {
    return x.get();
  }

  @Test
  void sectionsStayOutOfLockedOnesAndChangesApplyInSerialOrder() {
    new Scenarios(getClass(), "readElided outside")
        .race("raiseLocked", "readElided")
        .race("raiseLocked", "readNested")
        .race("raiseLocked", "raiseElided")
        .race("raiseXAndPublish", "publishX")
        .race("raiseXAndPublish", "outside xAlone")
        .check();
  }
}
