package dev.opaline.benchmarks;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.opaline.benchmarks.harness.Settings;
import dev.opaline.benchmarks.harness.Suite;
import dev.opaline.benchmarks.report.Contender;
import dev.opaline.examples.InputException;
import java.nio.file.Path;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class SettingsTest {
  @Test
  void aWorkloadChoosesItsSuite() {
    Settings settings = parse("--workload read10 --only Opaline,lock --threads 2,4");
    assertThat(settings.suites()).extracting(Suite::name).containsExactly("core", "woven");
    assertThat(settings.workloadsOf(settings.suites().get(0))).containsExactly("read10");
    assertThat(settings.contenders()).containsExactly(Contender.OPALINE, Contender.LOCK);
    assertThat(settings.threadsOr(1)).containsExactly(2, 4);
  }

  @ParameterizedTest
  @CsvSource({
    "cor, unknown suite 'cor'",
    "lee --workload counter, unknown workload 'counter'",
    "--only akka, unknown contender 'akka'",
    "--threads 0, --threads takes a whole number"
  })
  void refusesAnUnknownChoice(String line, String message) {
    assertThatThrownBy(() -> parse(line))
        .isInstanceOf(InputException.class)
        .hasMessageContaining(message);
  }

  private static Settings parse(String line) {
    return Settings.parse(List.of(line.split(" ")), Benchmarks.SUITES, Path.of("."));
  }
}
