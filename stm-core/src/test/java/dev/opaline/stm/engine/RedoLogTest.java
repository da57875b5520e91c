package dev.opaline.stm.engine;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.ArrayDeque;
import java.util.Deque;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.Set;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

/** The log and its {@link UndoTrail}, against a stack of maps. */
class RedoLogTest {
  private static final Slots NO_SLOTS =
      new Slots() {
        @Override
        public void load(Object target, int index, Value into) {
          throw new AssertionError();
        }

        @Override
        public void store(Object target, int index, long bits, Object ref) {
          throw new AssertionError();
        }
      };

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

  private record Slot(Cell cell, int index) {}

  @ParameterizedTest
  @CsvSource({"1, 3000", "3, 5", "40, 4", "700, 3"})
  void itHoldsSlotsAmongRefsWithOneLockForEachCell(int cellCount, int slotCount) {
    // Some hash codes are equal, and some slots of different cells share a bucket.
    List<Cell> cells =
        IntStream.range(0, cellCount).<Cell>mapToObj(i -> new SlotCell(i / 2) {}).toList();
    Random random = new Random(cellCount);
    for (int round = 0; round < 40; round++) {
      Deque<Map<Slot, Long>> outer = new ArrayDeque<>();
      Map<Slot, Long> expected = new HashMap<>();
      List<LongCell> refs = Stream.generate(() -> new LongCell(0)).limit(20).toList();
      for (int i = 0; i < round % 3 * 20; i++) {
        log.openBlind(refs.get(i % 20), false);
      }
      for (int step = random.nextInt(2 * cellCount * slotCount + 20); step > 0; step--) {
        Slot slot = new Slot(cells.get(random.nextInt(cellCount)), random.nextInt(slotCount));
        int choice = random.nextInt(100);
        if (choice < 85) {
          log.openSlot(slot.cell, NO_SLOTS, slot.cell, slot.index).bits = step;
          expected.put(slot, (long) step);
        } else if (choice < 92) {
          log.openBlind(refs.get(random.nextInt(20)), false);
        } else if (choice < 96) {
          outer.push(new HashMap<>(expected));
          log.openSavepoint();
        } else if (!outer.isEmpty()) {
          log.undoSavepoint(outer.size());
          expected = outer.pop();
        }
      }
      assertSlots(cells, slotCount, expected);
      log.clear();
      assertSlots(cells, slotCount, Map.of());
    }
  }

  private void assertSlots(List<Cell> cells, int slotCount, Map<Slot, Long> expected) {
    Map<Slot, Long> found = new HashMap<>();
    for (Cell cell : cells) {
      for (int index = 0; index < slotCount; index++) {
        Write write = log.findSlot(cell, index);
        if (write != null) {
          found.put(new Slot(cell, index), write.bits);
          assertThat(log.mayHave((SlotCell) cell) && log.mayHaveSlot((SlotCell) cell, index))
              .isTrue();
        }
      }
    }
    assertThat(found).isEqualTo(expected);
    log.mergeRepeats();
    Set<Cell> seen = new HashSet<>();
    for (int i = 0; i < log.size(); i++) {
      Write write = log.get(i);
      assertThat(write.locks).isEqualTo(seen.add(write.cell));
      assertThat(log.find(write.cell) == write).isEqualTo(write.locks);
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
