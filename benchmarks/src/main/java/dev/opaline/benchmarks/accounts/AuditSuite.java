package dev.opaline.benchmarks.accounts;

import dev.opaline.benchmarks.harness.Harness;
import dev.opaline.benchmarks.harness.Suite;
import dev.opaline.benchmarks.report.Comparison;
import dev.opaline.benchmarks.report.Comparison.Better;
import dev.opaline.benchmarks.report.Report;
import java.util.List;
import java.util.concurrent.TimeUnit;
import org.openjdk.jmh.runner.options.ChainedOptionsBuilder;

/** A long reader against a short writer. Either can starve the other, so both rates count. */
public final class AuditSuite implements Suite {
  /** Both rates must come from one run, so each contender enters a single form. */
  private static final List<Form> FORMS =
      List.of(Form.OPALINE, Form.MULTIVERSE_LEAN, Form.SCALASTM, Form.CLOJURE, Form.LOCK);

  @Override
  public String name() {
    return "audit";
  }

  @Override
  public String description() {
    return "one thread sums 1,024 accounts while another transfers";
  }

  @Override
  public List<String> workloads() {
    return List.of("audit");
  }

  @Override
  public boolean runsInTurns() {
    return true;
  }

  @Override
  public void run(Harness harness, Report report) {
    var rates = new Comparison("Operations a millisecond", Better.HIGHER);
    List<Form> forms = Form.chosenBy(harness.settings()).stream().filter(FORMS::contains).toList();
    var row = harness.measureRow("audit", forms, form -> options(harness, form));
    for (String side : List.of("audits", "transfers")) {
      row.forEach((form, measured) -> rates.put(side, form.contender(), measured.score(side)));
    }
    report.compare(rates);
  }

  private static ChainedOptionsBuilder options(Harness harness, Form form) {
    return harness
        .options(AuditBenchmark.class, "audit")
        .param("form", form.name())
        .timeUnit(TimeUnit.MILLISECONDS)
        // Otherwise the transfers would go on until a starved audit ends, which is never.
        .syncIterations(false);
  }
}
