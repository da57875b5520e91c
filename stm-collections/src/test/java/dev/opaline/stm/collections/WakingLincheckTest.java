package dev.opaline.stm.collections;

import static dev.opaline.stm.Stm.atomicAsync;
import static dev.opaline.stm.Stm.orElse;
import static dev.opaline.stm.Threads.spawn;

import dev.opaline.stm.engine.Inspection;
import dev.opaline.stm.engine.Supply;
import dev.opaline.stm.engine.Transaction;
import dev.opaline.stm.model.Scenarios;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.Executor;
import java.util.concurrent.TimeUnit;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;

/**
 * Model checking of takers in line. Each scenario gives just enough items, so a wake-up that is
 * lost leaves a thread parked for good, or a future without its result.
 */
public class WakingLincheckTest {
  private static volatile boolean checking;

  private final TQueue<Integer> queue = new TQueue<>();
  private final TQueue<Integer> other = new TQueue<>();
  private final List<Runnable> tasks = new CopyOnWriteArrayList<>();
  private final Executor busy = tasks::add;
  private final Executor direct = Runnable::run;
  private volatile CompletableFuture<Integer> doomed;
  private volatile CompletableFuture<Integer> patient;

  /** Lincheck instruments only the classes that it can reach from here. */
  @SuppressWarnings("unused")
  private final Transaction descriptor = Transaction.acquire();

  public WakingLincheckTest() {
    if (checking) {
      Scenarios.watchLoadedClasses();
    }
  }

  /** Has an asynchronous taker wait first, and on a direct executor a second behind it. */
  public void startWaiting(String first) {
    doomed =
        atomicAsync(
            first.equals("busy") ? busy : direct,
            () -> {
              switch (first) {
                case "throws" -> {
                  queue.take();
                  throw new IllegalStateException();
                }
                case "orElse" -> {
                  return orElse(() -> other.take(), () -> queue.take());
                }
                default -> {
                  return queue.take();
                }
              }
            });
    if (first.equals("busy")) {
      tasks.remove(0).run();
    } else {
      patient = atomicAsync(direct, () -> queue.take());
    }
  }

  public void put() {
    queue.add(1);
  }

  public void putOther() {
    other.add(1);
  }

  public void take() throws InterruptedException {
    queue.take();
  }

  /** If it comes too late, the item is replaced. */
  public void cancel() {
    if (!doomed.cancel(false)) {
      put();
    }
  }

  /** Replaces the item if the first taker has taken that, and not the other queue's. */
  public void putIfTaken() {
    if (!other.isEmpty()) {
      put();
    }
  }

  /** What a timeout or an interrupt does to a thread in line, at whatever moment it comes. */
  public void giveUp() {
    Inspection.joinAndGiveUp(queue.items.supply(false, false));
  }

  public void check() {
    if (patient != null && !patient.isDone()) {
      throw new AssertionError("A taker sleeps beside " + queue);
    }
  }

  /** No call has a result. */
  public static class Specification {
    public void startWaiting(String first) {}

    public void put() {}

    public void putOther() {}

    public void take() {}

    public void cancel() {}

    public void putIfTaken() {}

    public void giveUp() {}

    public void check() {}
  }

  @Test
  @Timeout(value = 15, unit = TimeUnit.MINUTES) // Lincheck limits each interleaving
  void noItemWaitsWhileATakerSleeps() throws InterruptedException {
    for (String first : List.of("takes", "throws", "orElse", "busy")) { // loads the classes
      var subject = new WakingLincheckTest();
      subject.startWaiting(first);
      subject.giveUp();
      subject.put();
      subject.cancel();
      subject.put();
      var taker = spawn(subject.other::take).parked();
      subject.putOther();
      taker.join();
    }
    checking = true;
    new Scenarios(getClass(), "check")
        .specifiedBy(Specification.class)
        .unwatched(Supply.class, "lookLater")
        .race("take", "put")
        .race("take", "take", "put put")
        .race("giveUp", "take", "put")
        .raceAfter("startWaiting", "takes", "cancel", "put")
        .raceAfter("startWaiting", "throws", "giveUp", "put")
        .raceAfter("startWaiting", "orElse", "putOther putIfTaken", "put")
        .raceAfter("startWaiting", "busy", "take", "put")
        .check();
  }
}
