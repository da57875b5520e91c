package dev.opaline.stm.engine;

import static dev.opaline.stm.Stm.atomic;
import static dev.opaline.stm.Stm.snapshot;
import static dev.opaline.stm.Threads.elsewhere;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import org.junit.jupiter.api.Test;

class SnapshotLossTest {
  private boolean heapIsFull;

  private final Slots longs =
      new Slots() {
        @Override
        public void load(Object target, int index, Value into) {
          if (heapIsFull) {
            throw new OutOfMemoryError("pretended");
          }
          into.set(((long[]) target)[index], null);
        }

        @Override
        public void store(Object target, int index, long bits, Object ref) {
          ((long[]) target)[index] = bits;
        }
      };

  @Test
  void aLaterValueIsNotTakenForOneThatCouldNotBeSaved() {
    long[] array = {100};
    ObjectCell cell = new ObjectCell(array);
    Runnable addTen =
        () ->
            elsewhere(
                () ->
                    atomic(
                        () ->
                            Transaction.acquire()
                                .logSlot(cell, longs, array, 0, array[0] + 10, null)));
    assertThatThrownBy(
            () ->
                snapshot(
                    () -> {
                      heapIsFull = true;
                      addTen.run();
                      heapIsFull = false;
                      addTen.run();
                      return Transaction.acquire().readSlot(cell, longs, array, 0).bits;
                    }))
        .hasMessage("pretended");
    assertThat(array[0]).isEqualTo(120);
  }
}
