package dev.opaline.stm.histories;

import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Comparator;
import java.util.Deque;
import java.util.HashMap;
import java.util.List;
import java.util.Map;

/**
 * Which attempt must come before which: a write before its readers, they before the next write, and
 * whatever has ended before what starts later. Attempts that were undone count too, so a cycle
 * breaks strict serializability or opacity.
 */
final class Precedence {
  private record Write(int variable, int version) {}

  /** By their ends. Node {@code i} is a run, and node {@code size + i} the moment of its end. */
  private final List<Run> runs;

  private final List<List<Integer>> predecessors = new ArrayList<>();
  private final Map<Write, Integer> writers = new HashMap<>();

  private Precedence(List<Run> unsorted) {
    runs = unsorted.stream().sorted(Comparator.comparingLong(run -> run.end)).toList();
    for (int i = 0; i < 2 * runs.size(); i++) {
      predecessors.add(new ArrayList<>());
    }
  }

  static void requireNoCycle(List<Run> runs) {
    Precedence graph = new Precedence(runs);
    graph.findWriters();
    graph.addOrderOfTime();
    graph.addOrderOfVersions();
    graph.search();
  }

  private void findWriters() {
    for (int i = 0; i < runs.size(); i++) {
      Run run = runs.get(i);
      for (int each = 0; each < Variables.COUNT && run.committed; each++) {
        int first = each < Variables.SHARED ? run.read[each] + 1 : run.wrote[each];
        for (int version = Math.max(1, first); version <= run.wrote[each]; version++) {
          Integer other = writers.put(new Write(each, version), i);
          if (other != null) {
            throw new AssertionError("A lost update: " + run + " and " + runs.get(other));
          }
        }
      }
    }
  }

  private void addOrderOfTime() {
    int size = runs.size();
    long[] ends = runs.stream().mapToLong(run -> run.end).toArray();
    for (int i = 0; i < size; i++) {
      predecessors.get(size + i).addAll(i == 0 ? List.of(i) : List.of(i, size + i - 1));
      int found = Arrays.binarySearch(ends, runs.get(i).start - 1);
      int lastEnded = found < 0 ? -found - 2 : found;
      if (lastEnded >= 0) {
        predecessors.get(i).add(size + lastEnded);
      }
    }
  }

  private void addOrderOfVersions() {
    for (int i = 0; i < runs.size(); i++) {
      Run run = runs.get(i);
      for (Run source : run.sources) {
        if (!source.committed) {
          throw new AssertionError(run + " saw a write of " + source);
        }
      }
      for (int each = 0; each < Variables.COUNT; each++) {
        int seen = run.read[each] >= 0 ? run.read[each] : run.committed ? run.wrote[each] - 1 : -1;
        if (seen >= 0) {
          placeAfter(i, new Write(each, seen));
        }
      }
    }
  }

  private void placeAfter(int node, Write seen) {
    Integer source = writers.get(seen);
    Integer next = writers.get(new Write(seen.variable, seen.version + 1));
    if (source != null) {
      predecessors.get(node).add(source);
    } else if (seen.version > 0) {
      throw new AssertionError(runs.get(node) + " saw what nobody committed: " + seen);
    }
    if (next != null && next != node) {
      predecessors.get(next).add(node);
    }
  }

  /** Depth first, without recursion, since a path may pass every node. */
  private void search() {
    boolean[] onPath = new boolean[predecessors.size()];
    int[] followed = new int[predecessors.size()];
    Deque<Integer> path = new ArrayDeque<>();
    for (int start = 0; start < runs.size(); start++) {
      path.push(start);
      while (!path.isEmpty()) {
        int at = path.element();
        onPath[at] = followed[at] < predecessors.get(at).size();
        if (!onPath[at]) {
          path.pop();
          continue;
        }
        int to = predecessors.get(at).get(followed[at]++);
        if (onPath[to]) {
          List<Integer> nodes = new ArrayList<>(path);
          throw new AssertionError(
              "A cycle: "
                  + nodes.subList(0, nodes.indexOf(to) + 1).stream()
                      .filter(node -> node < runs.size())
                      .limit(6)
                      .map(runs::get)
                      .toList());
        }
        path.push(to);
      }
    }
  }
}
