package dev.opaline.stm.engine;

import static dev.opaline.stm.engine.Inspection.assertClean;
import static org.assertj.core.api.Assertions.assertThat;

import java.util.ArrayList;
import java.util.List;
import java.util.Random;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.stream.Stream;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** Random claims of many threads, against a list that is searched from end to end. */
class CellQueueTest {
  private static final List<CaptureMode> MODES =
      List.of(CaptureMode.READ, CaptureMode.ADD, CaptureMode.WRITE);

  private final LongCell cell = new LongCell(0);
  private final List<Claim> granted = new ArrayList<>();
  private final List<Claim> waiting = new ArrayList<>();

  private boolean isExcluded(Thread thread, CaptureMode mode) {
    return granted.stream().anyMatch(claim -> claim.excludes(thread, mode));
  }

  private static List<Claim> own(List<Claim> claims) {
    return claims.stream().filter(claim -> claim.thread == Thread.currentThread()).toList();
  }

  private void claim(CaptureMode mode) {
    Claim claim = new Claim(new Captures(0), cell, mode, null);
    boolean jumps = !own(granted).isEmpty();
    if ((jumps || waiting.isEmpty()) && !isExcluded(claim.thread, mode)) {
      granted.add(claim);
    } else {
      waiting.add(jumps ? 0 : waiting.size(), claim);
    }
    CellQueue.enqueue(claim, true);
  }

  private void release(Claim claim) {
    granted.remove(claim);
    waiting.remove(claim);
    while (!waiting.isEmpty() && !isExcluded(waiting.get(0).thread, waiting.get(0).mode)) {
      granted.add(waiting.remove(0));
    }
    claim.queue.remove(claim);
  }

  /** What one thread does next. One that waits can only give up. */
  private void step(Random random, CaptureMode usual, boolean fills) {
    List<Claim> held = own(granted);
    List<Claim> wanted = own(waiting);
    if (!wanted.isEmpty()) {
      if (!fills || random.nextInt(4) == 0) {
        release(wanted.get(0));
      }
    } else if (!held.isEmpty() && (!fills || random.nextBoolean())) {
      release(held.get(random.nextInt(held.size())));
    } else if (fills) {
      claim(random.nextInt(12) == 0 ? MODES.get(random.nextInt(3)) : usual);
    }
    assertThat(granted).allMatch(Claim::isReady);
    assertThat(waiting).noneMatch(Claim::isReady);
    for (CaptureMode mode : MODES) {
      assertThat(Captures.excludes(cell, mode)).isEqualTo(isExcluded(Thread.currentThread(), mode));
    }
    assertThat(granted)
        .allMatch(claim -> claim.owner.holds(cell) == (claim.thread == Thread.currentThread()));
  }

  @ParameterizedTest
  @ValueSource(ints = {3, 40})
  void itGrantsInOrderAndAnswersForEachThread(int threadCount) throws Exception {
    List<ExecutorService> threads =
        Stream.generate(Executors::newSingleThreadExecutor).limit(threadCount).toList();
    Random random = new Random(threadCount);
    boolean wasCrowded = false;
    try {
      for (int round = 0; round < 12; round++) {
        CaptureMode usual = MODES.get(round % 3);
        for (int i = 0; i < 300 || !granted.isEmpty(); i++) {
          boolean fills = i < 300;
          threads.get(random.nextInt(threadCount)).submit(() -> step(random, usual, fills)).get();
          wasCrowded |= cell.metadata instanceof CellQueue queue && queue.isCrowded();
        }
        assertClean(cell);
      }
    } finally {
      threads.forEach(ExecutorService::shutdown);
    }
    assertThat(wasCrowded || threadCount < 16).isTrue();
  }
}
