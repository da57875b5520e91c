package dev.opaline.examples;

import java.io.PrintStream;
import java.util.List;

/** A program that {@code examples/run} can start. */
@FunctionalInterface
public interface Example {
  /**
   * Runs to the end, with results on {@code out}, and progress and warnings on {@code err}.
   *
   * @throws InputException if the arguments, or the files that they name, are wrong
   */
  void run(List<String> args, PrintStream out, PrintStream err) throws InterruptedException;
}
