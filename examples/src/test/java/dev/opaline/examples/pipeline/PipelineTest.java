package dev.opaline.examples.pipeline;

import static org.assertj.core.api.Assertions.assertThat;

import dev.opaline.examples.Outcome;
import org.junit.jupiter.api.Test;

class PipelineTest {
  @Test
  void everyOrderArrivesAndFormerOwnersAreRefused() throws InterruptedException {
    assertThat(Outcome.of("pipeline", "--orders", 1_000).out())
        .contains(
            "'clerk' may not write Order",
            "'packer' is its only writer",
            "1,000 orders packed, worth 10,500.");
  }
}
