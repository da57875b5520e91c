package dev.opaline.stm.engine;

import static dev.opaline.stm.Threads.pass;
import static dev.opaline.stm.Threads.spawn;
import static org.assertj.core.api.Assertions.assertThat;

import dev.opaline.stm.Threads.Task;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.CountDownLatch;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;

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
    return captures.capture(cell, CaptureMode.WRITE, WaitLimit.FOREVER, true);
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
}
