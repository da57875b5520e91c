package dev.opaline.underagent;

import static dev.opaline.stm.Stm.atomic;
import static dev.opaline.stm.Stm.defer;
import static dev.opaline.stm.Threads.elsewhere;
import static dev.opaline.stm.Threads.spawn;
import static dev.opaline.stm.Threads.whileRepeating;
import static org.assertj.core.api.Assertions.assertThat;

import dev.opaline.stm.Access;
import dev.opaline.stm.Hold;
import dev.opaline.stm.Threads.Pause;
import dev.opaline.stm.Threads.Task;
import dev.opaline.stm.annotations.Transactional;
import dev.opaline.stm.engine.PlainReads;
import java.util.Arrays;
import org.junit.jupiter.api.Test;

/**
 * A read of an element outside a block does without the array's lock, and is isolated all the same.
 */
@Transactional
@SuppressWarnings("try") // a hold works by being there
class PlainReadsIT {
  private final long[] first = new long[256];
  private final long[] second = new long[256];

  private void assertNeverHalfDone(Runnable step) {
    whileRepeating(
        1,
        step,
        () -> {
          // A commit stores from the last element to the first, and a copy the other way round.
          for (long rounds = 0; rounds < 2_000_000 || first[0] < 5_000; rounds++) {
            long[] from = rounds % 2 == 0 ? first : second;
            long early = from[rounds % 4 < 2 ? 0 : 255];
            long late = first[rounds % 4 < 2 ? 255 : 0];
            if (late < early) {
              throw new AssertionError("Read " + early + ", and then " + late);
            }
          }
        });
  }

  @Test
  void itNeverSeesHalfACommit() {
    assertNeverHalfDone(
        () ->
            atomic(
                () -> {
                  Arrays.fill(first, first[0] + 1);
                  Arrays.fill(second, first[0]);
                }));
  }

  @Test
  void itNeverSeesHalfAFill() {
    assertNeverHalfDone(() -> Arrays.fill(first, first[0] + 1));
  }

  @Test
  void aLoadDoesNotStandIfAHoldHasComeAndGoneSinceItsStamp() {
    long stamp = PlainReads.stamp();
    elsewhere(() -> Access.take(first).close());

    assertThat(PlainReads.accepts(stamp)).isFalse();
  }

  @Test
  void itWaitsForAHold() {
    Task<Long> reader;
    try (Hold hold = Access.take(first)) {
      first[0] = -1;
      reader = spawn(() -> first[0]).parked();
      first[0] = 1;
    }
    assertThat(reader.join()).isOne();
  }

  @Test
  void itWaitsForAChangeThatIsBeingApplied() {
    Pause pause = new Pause();
    pause.start(
        () ->
            atomic(
                () -> {
                  first[0] = 1;
                  defer(pause::here);
                }));
    Task<Long> reader = spawn(() -> first[0]).parked();
    pause.finish();
    assertThat(reader.join()).isOne();
  }
}
