package dev.opaline.benchmarks.coordination;

import static dev.opaline.stm.Stm.subtask;

import dev.opaline.stm.collections.TSet;
import dev.opaline.stm.sync.Device;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import java.util.concurrent.locks.Lock;
import java.util.concurrent.locks.ReentrantLock;
import java.util.function.Predicate;
import java.util.function.Supplier;
import java.util.function.UnaryOperator;

/**
 * Searches all positions of the sliding puzzle with eight tiles, level by level. A position has
 * four bits for each square.
 */
final class Solver {
  private static final long SOLVED = 0x876543210L;
  private static final int BATCH = 128;

  private final Crew crew;

  /** Keeps the positions of a batch that nobody has seen before. */
  private final UnaryOperator<List<Long>> sieve;

  /** With {@code fine}, each position enters the shared set in a step of its own. */
  Solver(Crew crew, boolean fine) {
    this.crew = crew;
    Set<Long> seen = crew.transactional && fine ? new TSet<>(200_000) : new HashSet<>(400_000);
    Device<Set<Long>> device = new Device<>(seen);
    if (crew.transactional) {
      sieve =
          fine
              ? batch -> keep(batch, each -> subtask(() -> seen.add(each)))
              : batch -> device.call(set -> keep(batch, set::add));
    } else {
      Lock lock = new ReentrantLock();
      sieve =
          fine
              ? batch -> keep(batch, each -> under(lock, () -> seen.add(each)))
              : batch -> under(lock, () -> keep(batch, seen::add));
    }
    seen.add(SOLVED);
  }

  private static List<Long> keep(List<Long> batch, Predicate<Long> isNew) {
    batch.removeIf(isNew.negate());
    return batch;
  }

  static <R> R under(Lock lock, Supplier<R> section) {
    lock.lock();
    try {
      return section.get();
    } finally {
      lock.unlock();
    }
  }

  /** The most moves that any position needs. */
  int longestSolution() {
    List<Long> level = List.of(SOLVED);
    for (int moves = 0; ; moves++) {
      List<Long> from = level;
      level =
          crew
              .run(
                  (from.size() + BATCH - 1) / BATCH,
                  job ->
                      sieve.apply(
                          successors(
                              from.subList(job * BATCH, Math.min(from.size(), (job + 1) * BATCH)))))
              .stream()
              .flatMap(List::stream)
              .toList();
      if (level.isEmpty()) {
        return moves;
      }
    }
  }

  private static List<Long> successors(List<Long> positions) {
    List<Long> next = new ArrayList<>();
    for (long position : positions) {
      int gap = 0;
      while (((position >> (4 * gap)) & 15) != 0) {
        gap++;
      }
      for (int square = 0; square < 9; square++) {
        if (Math.abs(square / 3 - gap / 3) + Math.abs(square % 3 - gap % 3) == 1) {
          long tile = (position >> (4 * square)) & 15;
          next.add(position - (tile << (4 * square)) + (tile << (4 * gap)));
        }
      }
    }
    return next;
  }
}
