package dev.opaline.examples.elision;

import static org.assertj.core.api.Assertions.assertThat;

import dev.opaline.examples.Outcome;
import org.junit.jupiter.api.Test;

class ElisionExampleTest {
  @Test
  void separateSectionsAreAllElidedAndBulkOnesFallBack() throws InterruptedException {
    Outcome outcome = Outcome.of("elision", "--threads", 2, "--sections", 20_000);
    assertThat(outcome.status()).isZero();
    assertThat(outcome.out())
        .containsPattern("elided: 40.000, fallbacks: 0, aborts: 0 for conflict and 0 for capacity")
        .containsPattern("fallbacks: [1-9]")
        .contains("no count was lost");
  }
}
