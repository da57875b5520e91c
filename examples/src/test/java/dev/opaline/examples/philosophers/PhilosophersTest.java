package dev.opaline.examples.philosophers;

import static org.assertj.core.api.Assertions.assertThat;

import dev.opaline.examples.Outcome;
import org.junit.jupiter.api.Test;

class PhilosophersTest {
  @Test
  void everyoneEatsInEveryWay() throws InterruptedException {
    Outcome outcome = Outcome.of("philosophers", "--meals", 1_000);
    assertThat(outcome.out().lines().filter(line -> line.contains(" 5,000 meals"))).hasSize(4);
    assertThat(Outcome.of("philosophers", "--seats", 1).err()).contains("two forks");
  }
}
