package dev.opaline.stm.engine;

import static dev.opaline.stm.Threads.inParallel;
import static org.assertj.core.api.Assertions.assertThat;

import java.util.List;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;

class OldValuesTest {
  private static final int COUNT = 20_000;

  private static final Slots LONGS =
      new Slots() {
        @Override
        public void load(Object target, int index, Value into) {
          into.set(((long[]) target)[index], null);
        }

        @Override
        public void store(Object target, int index, long bits, Object ref) {
          ((long[]) target)[index] = bits;
        }
      };

  private final OldValues values = new OldValues();

  private void save(Cell cell, long[] array, int index) {
    Write write = new Write();
    write.cell = cell;
    write.slots = array == null ? null : LONGS;
    write.target = array;
    write.index = index;
    values.save(new Write[] {write}, 1, 0);
  }

  @Test
  void findsEveryCellThatAnyThreadHasSavedAndNoOther() {
    List<LongCell> cells = IntStream.range(0, COUNT).mapToObj(LongCell::new).toList();
    inParallel(
        4,
        thread ->
            IntStream.range(0, COUNT / 4).forEach(i -> save(cells.get(4 * i + thread), null, 0)));

    OldValues.Index index = values.new Index();
    Value found = new Value();
    for (int i = COUNT - 1; i >= 0; i--) {
      assertThat(index.find(cells.get(i), found)).isTrue();
      assertThat(found.bits).isEqualTo(i);
    }
    assertThat(index.find(new LongCell(0), found)).isFalse();
  }

  @Test
  void keepsTheFirstValueOfEachSlot() {
    inParallel(
        4,
        thread -> {
          long[] array = IntStream.range(0, COUNT).asLongStream().map(i -> i + thread).toArray();
          ObjectCell cell = new ObjectCell(array);
          for (int i = 0; i < 2 * COUNT; i += 2) {
            save(cell, array, i % COUNT);
            array[i % COUNT] = -1;
          }
          OldValues.Index index = values.new Index();
          Value old = new Value();
          for (int i = 0; i < COUNT; i += 2) {
            assertThat(index.find(cell, i, old)).isTrue();
            assertThat(old.bits).isEqualTo(i + thread);
            assertThat(index.find(cell, i + 1, old)).isFalse();
          }
        });
  }
}
