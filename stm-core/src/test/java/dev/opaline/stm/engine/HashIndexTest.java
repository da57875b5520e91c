package dev.opaline.stm.engine;

import static dev.opaline.stm.Stm.locking;
import static dev.opaline.stm.Threads.elsewhere;
import static dev.opaline.stm.Threads.inParallel;
import static org.assertj.core.api.Assertions.assertThat;

import java.util.ArrayList;
import java.util.List;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;

class HashIndexTest {
  private final CellGroup group = new CellGroup();
  private final HashCells index = new HashCells(group, 0, 0, 0);

  private List<HashCell> cells(int from, int to) {
    return IntStream.range(from, to)
        .mapToObj(i -> new HashCell(index, (i * 0x9E37_79B9) >> 3, null))
        .toList();
  }

  @Test
  void growsWithCellsThatAreNotCommittedYetAndStaysSo() {
    List<HashCell> cells = cells(0, 10_000);

    cells.forEach(index::link);
    cells.subList(0, 1_000).forEach(index::unlink);

    assertThat(index.capacity()).isEqualTo(16_384);
    cells.forEach(index::unlink);
    assertThat(index.capacity()).isLessThanOrEqualTo(8);
  }

  @Test
  void cellThatStaysIsFoundInEveryWayWhileOthersResizeTheIndex() {
    List<HashCell> staying = cells(-20, 0);
    staying.forEach(index::link);

    inParallel(
        4,
        thread -> {
          List<HashCell> passing = cells(thread * 500, thread * 500 + 500);
          List<HashCell> bucket = new ArrayList<>();
          for (int i = 0; i < 100_000; i++) {
            HashCell own = passing.get(i % 500);
            if (i / 500 % 2 == 0) {
              assertThat(index.link(own)).isSameAs(own);
            } else {
              index.unlink(own);
            }
            assertThat(index.peek(own.hash)).isSameAs(i / 500 % 2 == 0 ? own : null);
            HashCell cell = staying.get(i % 20);
            index.collectLinked(256, cell.hash & 255, bucket);
            assertThat(bucket).containsOnlyOnce(cell);
            assertThat(index.find(cell.hash)).isSameAs(cell).isSameAs(index.peek(cell.hash));
          }
        });
  }

  /** Its holder would go on to the cell's successor, whose holder may be on its way to this one. */
  @Test
  void cellThatWasRetiredOnTheWayToItIsNotHeld() {
    group.newRoot(index);
    HashCell cell = index.obtain(1, null);
    assertThat(LoneWrite.tryFillUnobserved(cell, HashCell.RETIRED)).isTrue();

    locking(
        () -> {
          Transaction.running().captureForUpdate(cell);
          assertThat(HashCells.read(Transaction.running(), cell)).isNull();
          assertThat(elsewhere(() -> Inspection.isBusy(cell))).isFalse();
        });
  }
}
