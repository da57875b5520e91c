package dev.opaline.benchmarks.paired;

import java.io.IOException;
import java.io.ObjectInputStream;
import java.io.ObjectOutputStream;
import java.lang.reflect.Proxy;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;
import org.openjdk.jmh.annotations.Mode;
import org.openjdk.jmh.results.IterationResult;
import org.openjdk.jmh.results.RunResult;
import org.openjdk.jmh.runner.CompilerHints;
import org.openjdk.jmh.runner.Runner;
import org.openjdk.jmh.runner.RunnerException;
import org.openjdk.jmh.runner.format.OutputFormat;
import org.openjdk.jmh.runner.options.Options;
import org.openjdk.jmh.runner.options.OptionsBuilder;
import org.openjdk.jmh.runner.options.TimeValue;

/**
 * Runs one JMH benchmark in this JVM, one iteration for each turn that a {@link Pairing} gives it.
 */
public final class JmhTurns {
  private static final TimeValue TURN = TimeValue.milliseconds(40);

  private final int warmTurns;
  private final int allTurns;
  private int turns;

  private JmhTurns(int warmTurns, int allTurns) {
    this.warmTurns = warmTurns;
    this.allTurns = allTurns;
  }

  /**
   * The command for such a JVM. It reads its options from the file, and leaves its result beside.
   */
  public static List<String> command(Options options, String classPath, Pairing pairing, Path file)
      throws IOException {
    try (var out = new ObjectOutputStream(Files.newOutputStream(file))) {
      out.writeObject(options);
    }
    List<String> flags = new ArrayList<>(List.of("-Djmh.ignoreLock=true"));
    flags.addAll(options.getJvmArgsPrepend().orElse(List.of()));
    flags.addAll(options.getJvmArgs().orElse(List.of()));
    flags.addAll(options.getJvmArgsAppend().orElse(List.of()));
    CompilerHints.addCompilerHints(flags);
    List<String> command = Pairing.java(flags, classPath, JmhTurns.class);
    command.addAll(List.of(file.toString(), "" + pairing.warmTurns(), "" + pairing.rounds()));
    return command;
  }

  /** What the last JVM of that command has measured. */
  public static RunResult result(Path file) throws IOException {
    return (RunResult) read(resultBeside(file));
  }

  private static Path resultBeside(Path file) {
    return file.resolveSibling(file.getFileName() + ".result");
  }

  @SuppressWarnings("BanSerializableRead") // it reads what this program has written
  private static Object read(Path file) throws IOException {
    try (var in = new ObjectInputStream(Files.newInputStream(file))) {
      return in.readObject();
    } catch (ClassNotFoundException e) {
      throw new IOException(e);
    }
  }

  public static void main(String[] args) throws IOException, RunnerException {
    Path file = Path.of(args[0]);
    int warmTurns = Integer.parseInt(args[1]);
    int rounds = Integer.parseInt(args[2]);
    Options options =
        new OptionsBuilder()
            .parent((Options) read(file))
            .forks(0)
            .warmupIterations(warmTurns)
            .warmupTime(TURN)
            .measurementIterations(rounds + 1) // so that its last checks disturb no other's turn
            .measurementTime(TURN)
            .build();
    var listener = new JmhTurns(warmTurns, warmTurns + rounds);
    Object format =
        Proxy.newProxyInstance(
            OutputFormat.class.getClassLoader(),
            new Class<?>[] {OutputFormat.class},
            (proxy, method, arguments) -> listener.hear(method.getName(), arguments));
    RunResult result = new Runner(options, (OutputFormat) format).runSingle();
    try (var out = new ObjectOutputStream(Files.newOutputStream(resultBeside(file)))) {
      out.writeObject(result);
    }
  }

  /** JMH tells its output format before and after each iteration, and waits for it. */
  private @Nullable Object hear(String event, Object[] arguments) {
    if (event.equals("iteration")) {
      Pairing.awaitTurn();
      if (++turns == warmTurns / 2) {
        System.gc(); // long-lived data is old in a real program
      }
    } else if (event.equals("iterationResult") && turns <= allTurns) {
      var result = (IterationResult) arguments[arguments.length - 1];
      double score = result.getPrimaryResult().getScore();
      boolean isRate = result.getBenchmarkParams().getMode() == Mode.Throughput;
      Map<String, Double> figures = new HashMap<>();
      result.getSecondaryResults().forEach((name, each) -> figures.put(name, each.getScore()));
      figures.put(Turns.SCORE, score);
      figures.put(Turns.RATE, isRate ? score : 1 / score);
      Pairing.answer(figures);
    }
    return null;
  }
}
