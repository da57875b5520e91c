package dev.opaline.stm.engine;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.ArrayDeque;
import java.util.Deque;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.stream.Stream;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** The log and its {@link UndoTrail}, against a stack of maps. */
class RedoLogTest {
  private final RedoLog log = new RedoLog();

  /** What each cell's entry says: a value, or an amount to add. */
  private record Entry(long bits, boolean relative) {}

  @ParameterizedTest
  @ValueSource(ints = {3, 20, 200, 3_000})
  void itHoldsWhatWasWrittenAndNotUndone(int cellCount) {
    List<LongCell> cells = Stream.generate(() -> new LongCell(0)).limit(cellCount).toList();
    Random random = new Random(cellCount);
    for (int round = 0; round < 60; round++) {
      Deque<Map<Cell, Entry>> outer = new ArrayDeque<>();
      Map<Cell, Entry> expected = new HashMap<>();
      boolean nests = round % 2 == 0;
      for (int step = 2 * cellCount + 50; step > 0; step--) {
        LongCell cell = cells.get(random.nextInt(cellCount));
        int choice = random.nextInt(nests ? 100 : 90);
        if (choice < 88) {
          write(cell, random.nextInt(100), random.nextBoolean(), expected);
        } else if (choice < 90) {
          assertEntry(cell, expected);
        } else if (choice < 95) {
          outer.push(new HashMap<>(expected));
          assertThat(log.openSavepoint()).isEqualTo(outer.size());
        } else if (choice < 97 && !outer.isEmpty()) {
          outer.pop();
          log.keepSavepoint();
        } else if (!outer.isEmpty()) {
          int depth = Math.max(1, outer.size() - random.nextInt(2));
          while (outer.size() >= depth) {
            expected = outer.pop();
          }
          log.undoSavepoint(depth);
        }
      }
      for (LongCell cell : cells) {
        assertEntry(cell, expected);
      }
      assertThat(log.size()).isEqualTo(expected.size());
      log.clear();
      assertThat(log.find(cells.get(0))).isNull();
    }
  }

  private void write(LongCell cell, long bits, boolean adds, Map<Cell, Entry> expected) {
    Write write = log.openBlind(cell, false);
    write.bits = adds ? write.bits + bits : bits;
    write.relative &= adds;
    expected.merge(
        cell,
        new Entry(bits, adds),
        (old, added) -> adds ? new Entry(old.bits + bits, old.relative) : added);
  }

  private void assertEntry(Cell cell, Map<Cell, Entry> expected) {
    Write write = log.find(cell);
    assertThat(write == null ? null : new Entry(write.bits, write.relative))
        .isEqualTo(expected.get(cell));
  }
}
