package dev.opaline.benchmarks.woven;

/** A program of the {@code plain} package. */
public interface Program {
  /** Does a fixed amount of work, shared among the machine's threads. */
  void run(Machine machine);

  /** Throws unless the books are in order; returns a digest of them. */
  long check();
}
