package dev.opaline.benchmarks.woven.plain;

import dev.opaline.benchmarks.woven.Machine;
import dev.opaline.benchmarks.woven.Program;
import java.util.Arrays;

/**
 * Many small arrays, each with a lock to find. A block counts an edge at one of 65,536 vertices, in
 * a row of that vertex.
 */
public final class Tallies implements Program {
  private static final int VERTICES = 65_536;
  private static final int KINDS = 8;
  private static final int EDGES = 65_536;

  private final int[][] byKind = new int[VERTICES][KINDS];
  private final int[] degrees = new int[VERTICES];
  private long edges;

  @Override
  public void run(Machine machine) {
    long first = edges;
    machine.inParallel(
        EDGES,
        (from, to) -> {
          for (int i = from; i < to; i++) {
            int vertex = Dice.roll(first + i, 0, VERTICES);
            int kind = Dice.roll(first + i, 1, KINDS);
            machine.atomic(() -> count(vertex, kind));
          }
        });
    edges += EDGES;
  }

  private void count(int vertex, int kind) {
    degrees[vertex]++;
    byKind[vertex][kind]++;
  }

  @Override
  public long check() {
    for (int vertex = 0; vertex < VERTICES; vertex++) {
      if (Arrays.stream(byKind[vertex]).sum() != degrees[vertex]) {
        throw new IllegalStateException("Vertex " + vertex + " has lost an edge");
      }
    }
    if (Arrays.stream(degrees).asLongStream().sum() != edges) {
      throw new IllegalStateException("Some edges were lost");
    }
    return Arrays.deepHashCode(byKind);
  }
}
