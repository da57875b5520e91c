package dev.opaline.stm.model;

import static dev.opaline.stm.Stm.atomicAsync;
import static dev.opaline.stm.Stm.await;

import dev.opaline.stm.TLong;
import dev.opaline.stm.engine.Inspection;
import dev.opaline.stm.engine.Transaction;
import java.util.concurrent.CompletableFuture;
import org.junit.jupiter.api.Test;

/** Model checking of an asynchronous block's commit against its cancellation and its wake-up. */
public class AsyncLincheckTest {
  private static volatile boolean checking;

  private final TLong items = new TLong();
  private final TLong taken = new TLong();
  private volatile Runnable task;
  private final CompletableFuture<Void> future;

  /** Lincheck instruments only the classes that it can reach from here. */
  @SuppressWarnings("unused")
  private final Transaction descriptor = Transaction.acquire();

  /**
   * The first attempt is left for {@link #begin}; later ones run on whichever thread wakes them.
   */
  public AsyncLincheckTest() {
    if (checking) {
      Scenarios.watchLoadedClasses();
    }
    future =
        atomicAsync(
            next -> {
              if (task == null) {
                task = next;
              } else {
                next.run();
              }
            },
            () -> {
              await(items.get() > 0);
              items.add(-1);
              taken.add(1);
            });
  }

  public void begin() {
    task.run();
  }

  public void offer() {
    items.add(1);
  }

  public void cancel() {
    future.cancel(false);
  }

  /** Exactly one of the two has won, and nothing is left. */
  public boolean agree() {
    boolean committed = future.isDone() && !future.isCompletedExceptionally();
    if (!future.isDone() || taken.get() != (committed ? 1 : 0) || !Inspection.isClean(items)) {
      throw new AssertionError(future + ", but " + taken.get() + " taken");
    }
    return true;
  }

  @Test
  void theFutureAndTheTransactionAgree() {
    begin(); // loads the classes
    offer();
    cancel();
    checking = true;
    new Scenarios(getClass(), "agree")
        .interleavings(150)
        .race("offer begin", "cancel")
        .race("begin offer", "cancel")
        .race("begin", "cancel")
        .race("begin", "offer")
        .check();
  }
}
