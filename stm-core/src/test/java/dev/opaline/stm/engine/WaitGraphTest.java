package dev.opaline.stm.engine;

import static dev.opaline.stm.Stm.locking;
import static dev.opaline.stm.Threads.pass;
import static dev.opaline.stm.Threads.spawn;
import static dev.opaline.stm.Threads.untilTrue;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.opaline.stm.DeadlockException;
import dev.opaline.stm.TLong;
import dev.opaline.stm.Threads.Pause;
import dev.opaline.stm.Threads.Task;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.locks.LockSupport;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** Who loses a cycle. Each thread captures one cell of a ring, and then wants the next. */
class WaitGraphTest {
  private static final int HOLDER = Captures.HOLDER_RANK;

  /**
   * Returns how each thread's wait ended. A negative rank holds apart from the waiting captures.
   */
  private static List<String> ring(int... ranks) {
    List<LongCell> cells = Stream.generate(() -> new LongCell(0)).limit(ranks.length).toList();
    CountDownLatch allHoldOne = new CountDownLatch(ranks.length);
    List<Task<String>> tasks = new ArrayList<>();
    for (int i = 0; i < ranks.length; i++) {
      int place = i;
      tasks.add(
          spawn(
              () -> {
                Captures held = new Captures(Math.abs(ranks[place]));
                Captures waiting = ranks[place] < 0 ? new Captures(0) : held;
                capture(held, cells.get(place));
                allHoldOne.countDown();
                pass(allHoldOne);
                Signal failure = capture(waiting, cells.get((place + 1) % ranks.length));
                waiting.releaseAll();
                held.releaseAll();
                return failure == null ? "-" : failure.cycle == null ? "gives way" : "deadlock";
              }));
    }
    List<String> outcomes = tasks.stream().map(Task::join).toList();
    Inspection.assertClean(cells.toArray(Cell[]::new));
    return outcomes;
  }

  private static Signal capture(Captures captures, Cell cell) {
    return captures.capture(cell, CaptureMode.WRITE, new WaitLimits(WaitLimit.FOREVER));
  }

  @Test
  void theLowestRankGivesWay() {
    assertThat(ring(3, 1, 2, 4)).containsExactly("-", "gives way", "-", "-");
  }

  @Test
  void oneThatCannotGiveWayIsToldOfTheDeadlock() {
    assertThat(ring(Captures.TOP_RANK, HOLDER)).containsExactly("-", "deadlock");
  }

  @Test
  void oneThatWouldNotReleaseWhatIsWaitedForDoesNotGiveWay() {
    assertThat(ring(-1, 5)).containsExactly("-", "gives way");
    assertThat(ring(-1, Captures.TOP_RANK)).containsExactly("deadlock", "-");
  }

  /** Waits for a crowded cell skip the search, but only until one of its holders waits too. */
  @ParameterizedTest
  @ValueSource(booleans = {false, true})
  void aCycleThroughACrowdIsFound(boolean holderClosesIt) {
    TLong shared = new TLong();
    TLong other = new TLong();
    List<Pause> crowd = Stream.generate(Pause::new).limit(30).toList();
    crowd.forEach(
        pause ->
            pause.start(
                () ->
                    locking(
                        () -> {
                          shared.get();
                          pause.here();
                        })));
    CountDownLatch reading = new CountDownLatch(1);
    CountDownLatch go = new CountDownLatch(1);
    Task<Void> holder =
        spawn(
            () ->
                locking(
                    () -> {
                      shared.get();
                      reading.countDown();
                      pass(go);
                      other.add(1);
                    }));
    pass(reading);
    Task<Void> innocent = spawn(() -> locking(() -> shared.add(1))).parked();
    Pause hasOther = new Pause();
    hasOther.start(
        () ->
            locking(
                () -> {
                  other.add(1);
                  hasOther.here();
                  shared.add(1);
                }));
    Task<Void> writer;
    if (holderClosesIt) {
      writer = spawn(hasOther::finish);
      untilTrue(() -> waiters(shared) == 2);
      go.countDown();
    } else {
      go.countDown();
      untilTrue(() -> waiters(other) == 1);
      writer = spawn(hasOther::finish);
    }
    assertThatThrownBy((holderClosesIt ? holder : writer)::join)
        .isInstanceOf(DeadlockException.class);
    crowd.forEach(Pause::finish);
    List.of(innocent, holderClosesIt ? writer : holder).forEach(Task::join);
    assertThat(other.get()).isOne();
  }

  /** How many threads are parked for the cell's release. */
  private static long waiters(Cell cell) {
    return Thread.getAllStackTraces().keySet().stream()
        .filter(thread -> LockSupport.getBlocker(thread) == cell.metadata)
        .count();
  }
}
