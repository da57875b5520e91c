package dev.opaline.benchmarks.report;

import static dev.opaline.benchmarks.report.Contender.CLOJURE;
import static dev.opaline.benchmarks.report.Contender.LOCK;
import static dev.opaline.benchmarks.report.Contender.OPALINE;
import static dev.opaline.benchmarks.report.Contender.SCALASTM;
import static org.assertj.core.api.Assertions.assertThat;

import dev.opaline.benchmarks.report.Comparison.Better;
import java.util.Map;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class ReportTest {
  private final Comparison rates = new Comparison("Rate", Better.HIGHER);
  private final Report report = new Report("a < b");

  @Test
  void theBestPeerIsChosenInEachRowAndIsNeverTheLock() {
    put("a", Map.of(OPALINE, 8, SCALASTM, 4, CLOJURE, 1, LOCK, 16));
    put("b", Map.of(OPALINE, 16, SCALASTM, 1, CLOJURE, 2, LOCK, 8));
    assertThat(rates.ratios(true).markdown())
        .isEqualTo(
            """
            | Workload       | vs ScalaSTM | vs Clojure | vs best peer | vs Lock |
            | -------------- | ----------: | ---------: | -----------: | ------: |
            | a              |       2.00× |      8.00× |        2.00× |  0.500× |
            | b              |       16.0× |      8.00× |        8.00× |   2.00× |
            | Geometric mean |       5.66× |      8.00× |        4.00× |   1.00× |
            """);
  }

  @Test
  void aShorterTimeWinsAndACutOffGivesABound() {
    Comparison times = new Comparison("Time", Better.LOWER);
    times.put("a", OPALINE, Score.of(10, 1));
    times.put("a", SCALASTM, Score.over(100));
    times.put("a", CLOJURE, Score.of(30, 1));
    times.put("b", OPALINE, Score.over(100));
    times.put("b", CLOJURE, Score.of(50, 1));
    report.compare(times);
    assertThat(report.markdown().replaceAll(" +", " "))
        .contains("| a | 10.0 ± 1.0 | over 100 | 30.0 ± 1.0 |")
        .contains("| a | over 10.0× | 3.00× | 3.00× |")
        .contains("| b | - | under 0.500× | under 0.500× |");
  }

  @Test
  void oneContenderHasNoRatios() {
    put("a", Map.of(OPALINE, 8));
    report.compareWithMean(rates);
    assertThat(report.markdown()).contains("8.00").doesNotContain("×");
  }

  @Test
  void barsAreInProportion() {
    put("a", Map.of(OPALINE, 9, LOCK, 3));
    report.compare(rates);
    assertThat(report.chart())
        .contains("a &lt; b")
        .containsPattern("width=\"150\".*" + OPALINE.colour())
        .containsPattern("width=\"50\".*" + LOCK.colour());
  }

  @ParameterizedTest
  @CsvSource({
    "31.26, 1.21, 31.3 ± 1.3",
    "0.05432, 0.001, 0.0543 ± 0.0010",
    "12345, 678, 12300 ± 700",
    "9.999, NaN, 10.0",
    "0, 0, 0 ± 0"
  })
  void aScoreHasThreeDigits(double value, double error, String shown) {
    assertThat(Score.of(value, error)).hasToString(shown);
  }

  private void put(String row, Map<Contender, Integer> scores) {
    scores.forEach((contender, value) -> rates.put(row, contender, Score.of(value, 0)));
  }
}
