package dev.opaline.benchmarks.harness;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.nio.file.StandardOpenOption.APPEND;
import static java.nio.file.StandardOpenOption.CREATE;
import static java.util.Objects.requireNonNull;

import dev.opaline.benchmarks.paired.JmhTurns;
import dev.opaline.benchmarks.paired.Pairing;
import dev.opaline.benchmarks.paired.Turns;
import dev.opaline.benchmarks.report.Comparison;
import dev.opaline.benchmarks.report.Contender;
import dev.opaline.benchmarks.report.Report;
import dev.opaline.benchmarks.report.Table;
import dev.opaline.examples.InputException;
import java.io.IOException;
import java.io.PrintStream;
import java.io.UncheckedIOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.TimeoutException;
import java.util.function.Function;
import java.util.function.IntFunction;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;
import org.openjdk.jmh.profile.ProfilerException;
import org.openjdk.jmh.results.RunResult;
import org.openjdk.jmh.results.format.ResultFormatFactory;
import org.openjdk.jmh.results.format.ResultFormatType;
import org.openjdk.jmh.runner.Runner;
import org.openjdk.jmh.runner.RunnerException;
import org.openjdk.jmh.runner.format.OutputFormatFactory;
import org.openjdk.jmh.runner.options.ChainedOptionsBuilder;
import org.openjdk.jmh.runner.options.Options;
import org.openjdk.jmh.runner.options.OptionsBuilder;
import org.openjdk.jmh.runner.options.TimeValue;
import org.openjdk.jmh.runner.options.VerboseMode;

/** Runs one suite's measurements, each in fresh JVMs, and keeps JMH's log and raw results. */
public final class Harness implements AutoCloseable {
  /** On an untouched heap, contenders that allocate would be charged for its page faults. */
  private static final String[] JVM_FLAGS = {"-Xms1g", "-Xmx1g", "-XX:+AlwaysPreTouch"};

  private static final String CLASS_PATH = System.getProperty("java.class.path");

  private final Settings settings;
  private final Path rawFile;
  private final Path logFile;
  private final PrintStream log;
  private final List<RunResult> results = new ArrayList<>();

  /** With the library of the commit to compare with, if there is one. */
  private final @Nullable String earlierClassPath;

  private final Table againstEarlier = new Table(List.of("Workload", "Ratio"));

  public Harness(Settings settings, Path folder, String suite) throws IOException {
    this.settings = settings;
    rawFile = folder.resolve(suite + ".json");
    logFile = folder.resolve(suite + ".log");
    Files.deleteIfExists(logFile);
    log = new PrintStream(Files.newOutputStream(logFile, CREATE, APPEND), true, UTF_8);
    earlierClassPath =
        settings.against().isEmpty()
            ? null
            : EarlierBuild.classPath(settings.root(), settings.against().get());
  }

  public Settings settings() {
    return settings;
  }

  /** Returns the usual options for one benchmark method or group, for a suite to add to. */
  public ChainedOptionsBuilder options(Class<?> benchmark, String method) {
    TimeValue iteration = TimeValue.milliseconds(settings.quick() ? 200 : 400);
    ChainedOptionsBuilder options =
        new OptionsBuilder()
            .include(Pattern.quote(benchmark.getName() + "." + method) + "$")
            .forks(settings.forks())
            .warmupIterations(settings.quick() ? 2 : 4)
            .warmupTime(iteration)
            .measurementIterations(settings.quick() ? 3 : 4)
            .measurementTime(iteration)
            .timeUnit(TimeUnit.MICROSECONDS)
            .shouldFailOnError(true)
            .jvmArgs(JVM_FLAGS)
            .jvmArgsAppend(settings.jvmFlags().toArray(String[]::new));
    settings.profiler().map(text -> text.split(":", 2)).ifPresent(parts -> profile(options, parts));
    return options;
  }

  /** Like {@link #options}, for a contender of so much code that it takes longer to compile. */
  public ChainedOptionsBuilder options(Class<?> benchmark, String method, Contender contender) {
    return options(benchmark, method)
        .param("contender", contender.name())
        .warmupIterations(settings.quick() ? 3 : 6);
  }

  private static void profile(ChainedOptionsBuilder options, String[] nameAndOptions) {
    options.addProfiler(nameAndOptions[0], nameAndOptions.length == 2 ? nameAndOptions[1] : "");
  }

  /** Adds a row for each thread count, from a benchmark with a {@code contender} parameter. */
  public void compare(
      Comparison rates, Class<?> benchmark, String method, List<Integer> counts, Contender... all) {
    for (int threads : counts) {
      String row = Comparison.row(method, threads);
      measureRow(
              row,
              settings.contendersOf(all),
              each -> options(benchmark, method, each).threads(threads))
          .forEach((contender, measured) -> rates.put(row, contender, measured.score()));
    }
  }

  /**
   * Measures the contenders of one row: in paired turns if that is asked for, or else one by one.
   */
  public <C> Map<C, Measurement> measureRow(
      String row, List<C> contenders, Function<C, ChainedOptionsBuilder> optionsOf) {
    Map<C, Measurement> all = new LinkedHashMap<>();
    if (settings.paired() && earlierClassPath == null && !contenders.isEmpty()) {
      List<Measurement> measured =
          takeTurns(
              contenders.stream()
                  .map(each -> new Entrant(optionsOf.apply(each).build(), CLASS_PATH))
                  .toList());
      for (int i = 0; i < contenders.size(); i++) {
        all.put(contenders.get(i), measured.get(i));
        System.err.printf("  %-48s %s%n", row + ", " + contenders.get(i), measured.get(i).score());
      }
    } else {
      for (C each : contenders) {
        all.put(each, new Measurement(measure(row + ", " + each, optionsOf.apply(each)), null));
      }
    }
    return all;
  }

  /** Takes one measurement, and shows it under {@code label} as progress. */
  public RunResult measure(String label, ChainedOptionsBuilder options) {
    return measureOrGiveUp(label, options)
        .orElseThrow(() -> new IllegalStateException(label + " timed out; see " + logFile));
  }

  /** Like {@link #measure}, but empty if the benchmark throws a {@link TimeoutException}. */
  public Optional<RunResult> measureOrGiveUp(String label, ChainedOptionsBuilder options) {
    if (earlierClassPath != null) {
      return Optional.of(measureAgainst(label, options.build(), earlierClassPath));
    }
    PrintStream output = settings.profiler().isPresent() ? System.err : log;
    var format = OutputFormatFactory.createFormatInstance(output, VerboseMode.NORMAL);
    try {
      RunResult result = new Runner(options.build(), format).runSingle();
      results.add(result);
      System.err.printf("  %-48s %s%n", label, Scores.summary(result));
      return Optional.of(result);
    } catch (RunnerException e) {
      if (isCausedBy(e, TimeoutException.class)) {
        System.err.printf("  %-48s gave up%n", label);
        return Optional.empty();
      }
      if (isCausedBy(e, ProfilerException.class)) {
        throw new InputException("JMH cannot start the profiler: " + e.getCause());
      }
      throw new IllegalStateException(label + " failed; see " + logFile, e);
    }
  }

  // In paired turns

  private record Entrant(Options options, String classPath) {}

  private RunResult measureAgainst(String label, Options options, String earlier) {
    List<Measurement> both =
        takeTurns(List.of(new Entrant(options, CLASS_PATH), new Entrant(options, earlier)));
    noteAgainstEarlier(
        label, requireNonNull(both.get(0).turns()), requireNonNull(both.get(1).turns()));
    return both.get(0).result();
  }

  /** A benchmark that has no warm-up iterations warms itself up, and a turn is one of its shots. */
  private List<Measurement> takeTurns(List<Entrant> entrants) {
    Options first = entrants.get(0).options();
    int warmups = first.getWarmupIterations().get(); // each is as long as four turns
    Pairing pairing =
        warmups == 0
            ? pairing(1, first.getMeasurementIterations().get())
            : pairing(Math.max(settings.quick() ? 16 : 26, 4 * warmups), 15);
    IntFunction<Path> file = i -> rawFile.resolveSibling("entrant-" + i + ".options");
    try {
      List<List<String>> commands = new ArrayList<>();
      for (Entrant each : entrants) {
        commands.add(
            JmhTurns.command(
                each.options(), each.classPath(), pairing, file.apply(commands.size())));
      }
      List<Measurement> all = new ArrayList<>();
      for (Turns turns : pairing.run(commands)) {
        all.add(new Measurement(JmhTurns.result(file.apply(all.size())), turns));
      }
      return all;
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }

  private Pairing pairing(int warmTurns, int rounds) {
    return new Pairing(settings.pairedForks(), settings.mostForks(), warmTurns, rounds, logFile);
  }

  private void noteAgainstEarlier(String label, Turns ours, Turns theirs) {
    String ratio = ours.over(theirs).toString();
    againstEarlier.add(List.of(label, ratio));
    System.err.printf("  %-48s %s%n", label, ratio);
  }

  /**
   * Has JVMs take turns that each run {@code main} with one list of arguments, and returns their
   * figures in that order. The first is Opaline's, which is also compared with the earlier commit,
   * if there is one.
   */
  public List<Turns> measureInTurns(
      String label, Class<?> main, int warmTurns, List<List<String>> arguments) {
    List<List<String>> commands = new ArrayList<>();
    arguments.forEach(each -> commands.add(command(CLASS_PATH, main, each)));
    if (earlierClassPath != null) {
      commands.add(command(earlierClassPath, main, arguments.get(0)));
    }
    List<Turns> all = pairing(warmTurns, settings.quick() ? 5 : 10).run(commands);
    if (earlierClassPath != null) {
      noteAgainstEarlier(label, all.get(0), all.get(arguments.size()));
    } else {
      System.err.printf("  %s%n", label);
    }
    return all.subList(0, arguments.size());
  }

  private List<String> command(String classPath, Class<?> main, List<String> arguments) {
    List<String> flags = new ArrayList<>(List.of(JVM_FLAGS));
    flags.add("-Xbatch"); // among more busy threads than cores, a background compiler gets no time
    flags.addAll(settings.jvmFlags());
    List<String> command = Pairing.java(flags, classPath, main);
    command.addAll(arguments);
    return command;
  }

  /** Adds the ratios to the earlier commit, if there is one. */
  public void reportAgainstEarlier(Report report) {
    settings
        .against()
        .ifPresent(
            commit ->
                report.table(
                    "Speed over " + commit + ", in paired turns, with 95% confidence intervals",
                    againstEarlier));
  }

  private static boolean isCausedBy(Throwable failure, Class<? extends Throwable> kind) {
    Throwable cause = failure.getCause();
    return kind.isInstance(failure)
        || (cause != null && isCausedBy(cause, kind))
        || Arrays.stream(failure.getSuppressed()).anyMatch(other -> isCausedBy(other, kind));
  }

  @Override
  public void close() {
    log.close();
    ResultFormatFactory.getInstance(ResultFormatType.JSON, rawFile.toString()).writeOut(results);
  }
}
