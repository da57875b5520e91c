package dev.opaline.benchmarks;

import dev.opaline.benchmarks.accounts.AuditSuite;
import dev.opaline.benchmarks.accounts.CoreSuite;
import dev.opaline.benchmarks.accounts.IrrevocableSuite;
import dev.opaline.benchmarks.collections.CollectionsSuite;
import dev.opaline.benchmarks.coordination.CoordinationSuite;
import dev.opaline.benchmarks.coroutines.KotlinSuite;
import dev.opaline.benchmarks.costs.CostsSuite;
import dev.opaline.benchmarks.crowds.CrowdsSuite;
import dev.opaline.benchmarks.database.DatabaseSuite;
import dev.opaline.benchmarks.elision.ElisionSuite;
import dev.opaline.benchmarks.files.FilesSuite;
import dev.opaline.benchmarks.harness.Harness;
import dev.opaline.benchmarks.harness.Settings;
import dev.opaline.benchmarks.harness.Suite;
import dev.opaline.benchmarks.lee.LeeSuite;
import dev.opaline.benchmarks.programs.ProgramsSuite;
import dev.opaline.benchmarks.report.Report;
import dev.opaline.benchmarks.service.ServiceSuite;
import dev.opaline.benchmarks.store.StoreSuite;
import dev.opaline.benchmarks.woven.WovenSuite;
import dev.opaline.examples.Arguments;
import dev.opaline.examples.InputException;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;

/** The list of suites, and the entry point of {@code benchmarks/run}. */
public final class Benchmarks {
  static final List<Suite> SUITES =
      List.of(
          new ProgramsSuite(),
          new CoreSuite(),
          new AuditSuite(),
          new LeeSuite(),
          new CostsSuite(),
          new IrrevocableSuite(),
          new ElisionSuite(),
          new CollectionsSuite(),
          new ServiceSuite(),
          new KotlinSuite(),
          new CrowdsSuite(),
          new FilesSuite(),
          new StoreSuite(),
          new DatabaseSuite(),
          new WovenSuite(),
          new CoordinationSuite());

  private Benchmarks() {}

  public static void main(String[] args) throws IOException {
    if (Arguments.asksForHelp(List.of(args))) {
      printUsage();
      return;
    }
    Path root = Path.of(System.getProperty("opaline.root", "."));
    try {
      Settings settings = Settings.parse(List.of(args), SUITES, root);
      Path results = Files.createDirectories(root.resolve("benchmarks/target/results"));
      String setup = describeSetup(args);
      System.out.println(setup);
      for (Suite suite : settings.suites()) {
        run(suite, settings, setup, results);
      }
      System.err.println("Tables, charts, raw results and JMH's logs are in " + results);
    } catch (InputException e) {
      System.err.println("benchmarks: " + e.getMessage());
      System.exit(2);
    }
  }

  private static void run(Suite suite, Settings settings, String setup, Path results)
      throws IOException {
    Report report = new Report(suite.name() + ": " + suite.description());
    try (Harness harness = new Harness(settings, results, suite.name())) {
      suite.run(harness, report);
      harness.reportAgainstEarlier(report);
    }
    System.out.println(report.markdown());
    Files.writeString(results.resolve(suite.name() + ".md"), setup + "\n" + report.markdown());
    Path chart = results.resolve(suite.name() + ".svg");
    Files.deleteIfExists(chart);
    if (report.hasChart()) {
      Files.writeString(chart, report.chart());
    }
  }

  private static String describeSetup(String[] args) {
    return "`%s` on %s %s, %s %s, %s processors.\n"
        .formatted(
            ("benchmarks/run " + String.join(" ", args)).strip(),
            System.getProperty("java.vm.name"),
            Runtime.version(),
            System.getProperty("os.name"),
            System.getProperty("os.arch"),
            Runtime.getRuntime().availableProcessors());
  }

  private static void printUsage() {
    System.out.printf("Usage: benchmarks/run [SUITE...] [OPTION...]%n%nSuites (default: all):%n");
    for (Suite suite : SUITES) {
      System.out.printf("  %-12s %s%n", suite.name(), suite.description());
      System.out.printf("  %-12s workloads: %s%n", "", String.join(", ", suite.workloads()));
    }
    System.out.printf("%nOptions:%n%s", Settings.USAGE.indent(2));
  }
}
