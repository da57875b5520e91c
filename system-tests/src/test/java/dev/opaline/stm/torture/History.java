package dev.opaline.stm.torture;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Comparator;
import java.util.Deque;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.TreeSet;

/**
 * What attempts have read and written, and the check that one serial order explains it all.
 *
 * <p>A write stores its attempt's number, and follows a read of the same register. That gives the
 * order of each register's versions, so the history is strictly serializable exactly if its
 * dependencies and real time form no cycle. Attempts that were undone count as readers.
 */
final class History {
  /** One attempt. Its own thread fills it in. */
  static final class Attempt {
    final long number;
    final String way;
    final Map<Integer, Long> reads = new HashMap<>();
    final Set<Integer> writes = new HashSet<>();
    long start;
    long end;
    boolean committed;

    /** Whether a register gave two answers, or not the attempt's own write. */
    boolean wavered;

    Attempt(long number, String way) {
      this.number = number;
      this.way = way;
    }

    void saw(int register, long value) {
      long expected =
          writes.contains(register) ? number : reads.computeIfAbsent(register, first -> value);
      wavered |= value != expected;
    }

    @Override
    public String toString() {
      return "%s %d [%d, %d] read %s %s %s"
          .formatted(way, number, start, end, reads, committed ? "wrote" : "undid", writes);
    }
  }

  private record Version(int register, long writer) {}

  private final List<Attempt> attempts;
  private final Map<Long, Attempt> byNumber = new HashMap<>();
  private final Map<Version, Attempt> overwriters = new HashMap<>();

  /** Its nodes are attempts, and the moments between them. */
  private final Map<Object, List<Object>> edges = new HashMap<>();

  private History(List<Attempt> attempts) {
    this.attempts = attempts;
  }

  /**
   * Fails unless the attempts lead from the registers' values {@code before} to those {@code
   * after}.
   */
  static void check(long[] before, List<Attempt> attempts, long[] after) {
    History history = new History(attempts);
    history.orderVersions();
    history.addDependencies(before);
    history.addRealTime();
    history.requireNoCycle();
    for (int register = 0; register < before.length; register++) {
      long last = before[register];
      for (Attempt next; (next = history.overwriters.get(new Version(register, last))) != null; ) {
        last = next.number;
      }
      assertThat(after[register]).as("the last value of register %d", register).isEqualTo(last);
    }
  }

  private void orderVersions() {
    for (Attempt attempt : attempts) {
      require(!attempt.wavered, "Unrepeatable read", attempt);
      byNumber.put(attempt.number, attempt);
      for (int register : attempt.committed ? attempt.writes : Set.<Integer>of()) {
        Attempt rival =
            overwriters.put(new Version(register, attempt.reads.get(register)), attempt);
        require(rival == null, "Lost update", attempt, rival);
      }
    }
  }

  private void addDependencies(long[] before) {
    for (Attempt reader : attempts) {
      reader.reads.forEach(
          (register, value) -> {
            if (value != before[register]) {
              Attempt writer = byNumber.get(value);
              require(
                  writer != null && writer.committed && writer.writes.contains(register),
                  "Read of a value that was never committed",
                  reader,
                  writer);
              link(writer, reader);
            }
            Attempt overwriter = overwriters.get(new Version(register, value));
            if (overwriter != null && overwriter != reader) {
              link(reader, overwriter);
            }
          });
    }
  }

  private void addRealTime() {
    TreeSet<Long> moments = new TreeSet<>();
    for (Attempt attempt : attempts) {
      moments.addAll(List.of(attempt.start, attempt.end));
      link(attempt.start, attempt);
      link(attempt, attempt.end);
    }
    moments.headSet(moments.last()).forEach(moment -> link(moment, moments.higher(moment)));
  }

  private void link(Object from, Object to) {
    edges.computeIfAbsent(from, node -> new ArrayList<>()).add(to);
  }

  /** Takes away nodes that nothing comes before; a cycle is what remains. */
  private void requireNoCycle() {
    Map<Object, Integer> incoming = new HashMap<>();
    edges
        .values()
        .forEach(targets -> targets.forEach(target -> incoming.merge(target, 1, Integer::sum)));
    Deque<Object> free =
        new ArrayDeque<>(
            edges.keySet().stream().filter(node -> !incoming.containsKey(node)).toList());
    while (!free.isEmpty()) {
      for (Object target : edges.getOrDefault(free.remove(), List.of())) {
        if (incoming.compute(target, (node, count) -> count == 1 ? null : count - 1) == null) {
          free.add(target);
        }
      }
    }
    require(
        incoming.isEmpty(),
        "No serial order",
        attempts.stream()
            .filter(incoming::containsKey)
            .sorted(Comparator.comparingLong(attempt -> attempt.end))
            .limit(6)
            .toArray());
  }

  private static void require(boolean condition, String fault, Object... witnesses) {
    if (!condition) {
      throw new AssertionError(fault + ": " + Arrays.toString(witnesses));
    }
  }
}
