package dev.opaline.stm.collections;

import dev.opaline.stm.engine.CellGroup;
import dev.opaline.stm.engine.LoneRead;
import dev.opaline.stm.engine.LongCell;
import dev.opaline.stm.engine.Transaction;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * The ring of a list. A block that runs once and uses an index holds only the position of the head,
 * not the layout; otherwise no other block could grow the list, and two that both went on to append
 * would deadlock.
 */
final class ListRing<E extends @Nullable Object> extends Ring<E> {
  private final long token = CellGroup.newToken();
  private final LongCell headMoves = new CellGroup.Count(group(), 0, false);
  private final LongCell shifts = new CellGroup.Count(group(), 0, false);

  ListRing(List<? extends E> elements) {
    super(UNBOUNDED, elements, true);
  }

  @Override
  void enter(Transaction tx) {
    group().enter(tx, token);
  }

  @Override
  void beforeHeadMoves(Transaction tx) {
    tx.add(headMoves, 1);
  }

  @Override
  @Nullable Object layoutForIndex(Transaction tx) {
    if (!tx.runsOnce() || tx.holds(current)) {
      return super.layoutForIndex(tx);
    }
    enter(tx);
    tx.read(headMoves);
    return LoneRead.peek(current);
  }

  @Override
  public long shifts(Transaction tx) {
    enter(tx);
    return tx.read(shifts);
  }

  @Override
  public void splice(Transaction tx, int from, int to, List<? extends E> elements) {
    if (from < size(tx)) {
      tx.add(shifts, 1);
    }
    super.splice(tx, from, to, elements);
  }
}
