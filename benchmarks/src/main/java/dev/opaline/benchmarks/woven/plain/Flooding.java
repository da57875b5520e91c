package dev.opaline.benchmarks.woven.plain;

import dev.opaline.benchmarks.woven.Machine;
import dev.opaline.benchmarks.woven.Program;
import org.jspecify.annotations.Nullable;

/**
 * Objects and arrays that the block has just made. It copies a shared map row by row, and floods
 * the copy from one square, with a queue of new objects.
 */
public final class Flooding implements Program {
  private static final int SIDE = 32;
  private static final int FLOODS = 128;
  private static final int WALL = -1;

  private static final class Square {
    final int x;
    final int y;
    @Nullable Square next;

    Square(int x, int y) {
      this.x = x;
      this.y = y;
    }
  }

  private final int[][] map = new int[SIDE][SIDE];
  private long floods;
  private long steps;

  public Flooding() {
    for (int x = 0; x < SIDE; x++) {
      for (int y = 0; y < SIDE; y++) {
        boolean isEdge = x == 0 || y == 0 || x == SIDE - 1 || y == SIDE - 1;
        map[x][y] = isEdge || (x % 2 == 0 && y % 4 == x % 4) ? WALL : 0;
      }
    }
  }

  @Override
  public void run(Machine machine) {
    long first = floods;
    machine.inParallel(
        FLOODS,
        (from, to) -> {
          for (int i = from; i < to; i++) {
            int y = 1 + Dice.roll(first + i, 0, SIDE - 2);
            machine.atomic(() -> flood(new Square(1, y)));
          }
        });
    floods += FLOODS;
  }

  private void flood(Square start) {
    int[][] distances = new int[SIDE][];
    for (int x = 0; x < SIDE; x++) {
      distances[x] = map[x].clone();
    }
    distances[start.x][start.y] = 1;
    int furthest = 0;
    Square last = start;
    for (Square at = start; at != null; at = at.next) {
      furthest = distances[at.x][at.y];
      last = reach(distances, at.x - 1, at.y, furthest, last);
      last = reach(distances, at.x + 1, at.y, furthest, last);
      last = reach(distances, at.x, at.y - 1, furthest, last);
      last = reach(distances, at.x, at.y + 1, furthest, last);
    }
    steps += furthest;
  }

  /** Queues the square if it is new, and returns the end of the queue. */
  private static Square reach(int[][] distances, int x, int y, int before, Square last) {
    if (distances[x][y] != 0) {
      return last;
    }
    distances[x][y] = before + 1;
    Square reached = new Square(x, y);
    last.next = reached;
    return reached;
  }

  @Override
  public long check() {
    if (steps < floods * SIDE) {
      throw new IllegalStateException("Some floods have not crossed the map");
    }
    return steps;
  }
}
