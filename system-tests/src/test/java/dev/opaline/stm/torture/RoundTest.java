package dev.opaline.stm.torture;

import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.time.Duration;
import java.util.Collections;
import java.util.List;
import java.util.SplittableRandom;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.function.Consumer;
import org.junit.jupiter.api.Test;

/** The torture test's own checks must be able to fail. */
class RoundTest {
  private final SplittableRandom random = new SplittableRandom(1);

  /** On virtual threads, the spinning keeps every carrier. */
  @Test
  void aStallIsReportedWithTheStacksOfItsThreads() {
    Crew crew = Crew.available().contains(Crew.VIRTUAL) ? Crew.VIRTUAL : Crew.PLATFORM;
    AtomicBoolean over = new AtomicBoolean();
    List<Consumer<SplittableRandom>> jobs =
        Collections.nCopies(2 * Runtime.getRuntime().availableProcessors(), own -> spinUntil(over));
    try {
      assertThatThrownBy(() -> new Round(crew, Duration.ofSeconds(2)).run(jobs, 1, random))
          .hasMessageContainingAll("Stalled", "spinUntil");
    } finally {
      over.set(true);
    }
  }

  private static void spinUntil(AtomicBoolean over) {
    while (!over.get()) {
      Thread.onSpinWait();
    }
  }

  @Test
  void lostAndDuplicatedItemsAreFound() {
    Bag bag = Bag.ofEachKind().get(0);
    Mover mover = new Mover(bag, 0);
    while (bag.items().isEmpty()) {
      mover.call(random);
    }
    bag.adder().accept(bag.items().iterator().next());
    assertThatThrownBy(() -> Mover.check(bag, List.of(mover))).hasMessageContaining("duplicated");
    bag.items().clear();
    assertThatThrownBy(() -> Mover.check(bag, List.of(mover))).hasMessageContaining("lost");
  }
}
