package dev.opaline.benchmarks.harness;

import dev.opaline.benchmarks.report.Contender;
import dev.opaline.examples.Arguments;
import dev.opaline.examples.InputException;
import java.nio.file.Path;
import java.util.Collections;
import java.util.List;
import java.util.Locale;
import java.util.Optional;
import java.util.Set;
import java.util.function.Function;
import java.util.stream.Stream;

/** What the command line asks for. An empty {@code threads} leaves the counts to each suite. */
public record Settings(
    List<Suite> suites,
    List<String> workloads,
    List<Contender> contenders,
    List<Integer> threads,
    int forks,
    int pairedForks,
    int mostForks,
    boolean paired,
    Optional<String> against,
    Path root,
    boolean quick,
    Optional<String> profiler,
    List<String> jvmFlags,
    Path boards,
    int limitSeconds) {

  public static final String USAGE =
      """
      --workload A,B   only these workloads
      --only A,B       only these of opaline, multiverse, scalastm, clojure, yardstick, lock,
                       lone_lock, rwlock, stamped, unelided, jdk, xadisk, rename, refs, plain, array,
                       by_hand, unwatched, prevayler, mvstore, sqlite, in_memory, arrow
      --threads 1,2,8  thread counts (default: 1,2,8; 1,2 for lee; 2 for elision; 8,64,1000 for crowds)
      --forks N        fresh JVMs for each measurement (default: 1; 5 in paired turns,
                       and with --against up to 20, until the interval is within 5%)
      --paired         the contenders of a row take turns, which gives each ratio an interval
      --against COMMIT Opaline alone, in paired turns with the library of that commit;
                       both are for every suite but costs, irrevocable and files
      --quick          fewer and shorter iterations, for a rough figure
      --prof NAME      a JMH profiler, such as gc, stack or jfr; shows JMH's own output
      --jvm 'FLAGS'    more flags for the measured JVMs
      --boards FOLDER  the Lee-TM boards (default: ../shared/lee-boards from the checkout)
      --limit N        seconds that one routing of a board may take (default: 15)
      """;

  private static final Set<String> OPTIONS =
      Set.of(
          "--workload",
          "--only",
          "--threads",
          "--forks",
          "--against",
          "--prof",
          "--jvm",
          "--boards",
          "--limit");

  /** Reads a command line that chooses among {@code all} suites, in the checkout {@code root}. */
  public static Settings parse(List<String> args, List<Suite> all, Path root) {
    var arguments = new Arguments(args, OPTIONS, Set.of("--quick", "--paired"));
    Optional<String> against = arguments.value("--against");
    boolean inTurns = against.isPresent() || arguments.has("--paired");
    if (inTurns && arguments.value("--prof").isPresent()) {
      throw new InputException("--prof cannot be used with --paired or --against");
    }
    List<Suite> possible = inTurns ? all.stream().filter(Suite::runsInTurns).toList() : all;
    List<Suite> suites =
        choose(
            against.isPresent() ? "suite for --against" : inTurns ? "suite for --paired" : "suite",
            arguments.operands(Integer.MAX_VALUE),
            possible,
            Suite::name);
    List<String> offered = suites.stream().flatMap(suite -> suite.workloads().stream()).toList();
    List<String> workloads = choose("workload", arguments.list("--workload"), offered, w -> w);
    return new Settings(
        suites.stream().filter(each -> !Collections.disjoint(each.workloads(), workloads)).toList(),
        workloads,
        choose(
            "contender",
            against.isPresent() ? List.of("opaline") : arguments.list("--only"),
            List.of(Contender.values()),
            contender -> contender.name().toLowerCase(Locale.ROOT)),
        arguments.counts("--threads", 100_000),
        arguments.count("--forks", 100).orElse(1),
        arguments.count("--forks", 100).orElse(arguments.has("--quick") ? 1 : 5),
        arguments
            .count("--forks", 100)
            .orElse(against.isPresent() && !arguments.has("--quick") ? 20 : 1),
        arguments.has("--paired"),
        against,
        root,
        arguments.has("--quick"),
        arguments.value("--prof"),
        arguments.value("--jvm").map(flags -> List.of(flags.strip().split(" +"))).orElse(List.of()),
        arguments
            .value("--boards")
            .map(Path::of)
            .orElse(root.resolve("../shared/lee-boards").normalize()),
        arguments.count("--limit", 3_600).orElse(15));
  }

  /** Returns the named ones of {@code all}, or all of them if none is named. */
  private static <T> List<T> choose(
      String kind, List<String> names, List<T> all, Function<T, String> nameOf) {
    List<String> known = all.stream().map(nameOf).toList();
    for (String name : names) {
      if (known.stream().noneMatch(name::equalsIgnoreCase)) {
        throw new InputException(
            "unknown " + kind + " '" + name + "'; choose from " + String.join(", ", known));
      }
    }
    return names.isEmpty()
        ? all
        : all.stream()
            .filter(each -> names.stream().anyMatch(nameOf.apply(each)::equalsIgnoreCase))
            .toList();
  }

  /** Returns those of the suite's workloads that are to be run. */
  public List<String> workloadsOf(Suite suite) {
    return suite.workloads().stream().filter(workloads::contains).toList();
  }

  /** Returns those of a suite's contenders that are to be run. */
  public List<Contender> contendersOf(Contender... entered) {
    return Stream.of(entered).filter(contenders::contains).toList();
  }

  public List<Integer> threadsOr(Integer... defaults) {
    return threads.isEmpty() ? List.of(defaults) : threads;
  }
}
