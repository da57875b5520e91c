package dev.opaline.benchmarks.paired;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.BufferedReader;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Collections;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.TimeUnit;

/**
 * Keeps each contender warm in a JVM of its own, and lets them take short turns. It does so with
 * several fresh sets of JVMs, since two JVMs compile and lay out the same program differently.
 *
 * <p>A JVM takes a turn for each byte on its input, and answers with a line that begins with {@link
 * #MARK}, followed by pairs of a name and a number.
 *
 * @param forks how many sets it takes at least
 * @param mostForks it takes up to so many, until the first command's ratio to the last is precise
 * @param log where the JVMs' errors go
 */
public record Pairing(int forks, int mostForks, int warmTurns, int rounds, Path log) {
  static final String MARK = "turn:";

  /** Returns the turns of each command, in their order. */
  public List<Turns> run(List<List<String>> commands) {
    List<Turns> all = commands.stream().map(command -> new Turns()).toList();
    try {
      for (int fork = 0; fork < forks || (fork < mostForks && !isPrecise(all)); fork++) {
        all.forEach(Turns::beginFork);
        // The JVMs start in another order each time, in case the first gets better memory.
        runFork(rotated(commands, fork), rotated(all, fork));
      }
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    } catch (InterruptedException e) {
      Thread.currentThread().interrupt();
      throw new IllegalStateException(e);
    }
    return all;
  }

  /** Whether the 95% interval lies within 5% of the ratio. */
  private static boolean isPrecise(List<Turns> all) {
    Turns.Ratio ratio = all.get(0).over(all.get(all.size() - 1));
    return ratio.high() <= 1.05 * ratio.value();
  }

  private static <T> List<T> rotated(List<T> list, int distance) {
    List<T> copy = new ArrayList<>(list);
    Collections.rotate(copy, distance);
    return copy;
  }

  private void runFork(List<List<String>> commands, List<Turns> all)
      throws IOException, InterruptedException {
    List<Process> jvms = new ArrayList<>();
    try {
      for (List<String> command : commands) {
        var errors = ProcessBuilder.Redirect.appendTo(log.toFile());
        Process jvm = new ProcessBuilder(command).redirectError(errors).start();
        jvms.add(jvm);
        for (int i = 0; i < warmTurns; i++) {
          turn(jvm);
        }
      }
      // Always in one order: a JVM that had two turns in a row would find its data in the cache.
      for (int round = 0; round < rounds; round++) {
        for (int i = 0; i < jvms.size(); i++) {
          all.get(i).add(turn(jvms.get(i)));
        }
      }
      for (Process jvm : jvms) {
        jvm.getOutputStream().close(); // it checks its results now
        if (!jvm.waitFor(2, TimeUnit.MINUTES) || jvm.exitValue() != 0) {
          throw failure();
        }
      }
    } finally {
      jvms.forEach(Process::destroyForcibly);
    }
  }

  private Map<String, Double> turn(Process jvm) throws IOException {
    jvm.getOutputStream().write('\n');
    jvm.getOutputStream().flush();
    BufferedReader output = jvm.inputReader(UTF_8);
    for (String line = output.readLine(); line != null; line = output.readLine()) {
      if (line.startsWith(MARK)) {
        String[] words = line.split(" ", -1);
        Map<String, Double> figures = new HashMap<>();
        for (int i = 1; i < words.length; i += 2) {
          figures.put(words[i], Double.valueOf(words[i + 1]));
        }
        return figures;
      }
    }
    throw failure();
  }

  private IllegalStateException failure() {
    return new IllegalStateException("A measured JVM has failed; see " + log);
  }

  /** In a measured JVM: waits for its turn, and returns false if there are no more. */
  static boolean awaitTurn() {
    try {
      return System.in.read() >= 0;
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }

  /** In a measured JVM: ends its turn. */
  static void answer(Map<String, Double> figures) {
    var line = new StringBuilder(MARK);
    figures.forEach((name, figure) -> line.append(' ').append(name).append(' ').append(figure));
    System.out.println(line);
  }

  /** The start of a command for a JVM like this one. */
  public static List<String> java(List<String> flags, String classPath, Class<?> main) {
    List<String> command = new ArrayList<>();
    command.add(Path.of(System.getProperty("java.home"), "bin", "java").toString());
    command.addAll(flags);
    command.addAll(List.of("-cp", classPath, main.getName()));
    return command;
  }
}
