package dev.opaline.stm.model;

import static dev.opaline.stm.Stm.atomic;
import static dev.opaline.stm.Stm.readOnly;
import static dev.opaline.stm.Stm.snapshot;

import dev.opaline.stm.TLong;
import dev.opaline.stm.engine.Transaction;
import java.util.Map;
import org.junit.jupiter.api.Test;

/** Model checking of the commit, snapshot and capture paths, each against the others. */
public class EngineLincheckTest {
  private final TLong x = new TLong();
  private final TLong y = new TLong();

  /** Lincheck instruments only the classes that it can reach from here. */
  @SuppressWarnings("unused")
  private final Transaction descriptor = Transaction.acquire();

  public long raiseBoth() {
    return atomic(this::raise);
  }

  public void addToBoth() {
    atomic(
        () -> {
          y.add(1);
          x.add(1);
        });
  }

  public long copyUp() {
    return atomic(() -> x.getAndSet(y.get() + 100));
  }

  public long copyDown() {
    return atomic(() -> y.getAndSet(x.get()));
  }

  public long readBoth() {
    return atomic(this::both);
  }

  public long readOnlyBoth() {
    return readOnly(this::both);
  }

  public long snapshotBoth() {
    return snapshot(this::both);
  }

  public long raiseCapturing() {
    return atomic(
        () -> {
          Transaction.acquire().useCaptures(0, false, Map.of());
          return raise();
        });
  }

  public void addOutside() {
    x.add(10);
  }

  public long xOutside() {
    return x.get();
  }

  public long yOutside() {
    return y.get();
  }

  private long raise() {
    long before = both();
    x.set(x.get() + 1);
    y.set(y.get() + 1);
    return before;
  }

  private long both() {
    long first = x.get();
    return first * 1000 + y.get();
  }

  @Test
  void commitSnapshotAndCapturePaths() {
    new Scenarios(getClass(), "readBoth")
        .race("raiseBoth", "raiseBoth")
        .race("copyUp", "copyDown")
        .race("addToBoth", "readBoth")
        .race("addToBoth", "yOutside xOutside")
        .race("raiseBoth", "addOutside")
        .race("addToBoth addToBoth", "readOnlyBoth")
        .race("addOutside readOnlyBoth", "addToBoth readOnlyBoth")
        .race("addToBoth addToBoth", "snapshotBoth")
        .race("addOutside snapshotBoth", "snapshotBoth addToBoth")
        .race("raiseCapturing", "raiseBoth")
        .race("raiseCapturing", "raiseCapturing")
        .race("raiseCapturing", "addOutside snapshotBoth")
        .check();
  }
}
