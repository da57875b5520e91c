package dev.opaline.stm.engine;

import org.jspecify.annotations.Nullable;

/**
 * A cell that has nothing but {@linkplain Slots slots}. Logs look it up at every access, so it has
 * its hash code in a field.
 */
abstract class SlotCell extends Cell {
  /** Random, or as good as that. */
  final int hash;

  /**
   * If the slots hold arrays, the cells that those had when last looked up. Threads race on it, and
   * whoever takes a hint checks it.
   */
  private @Nullable SlotCell @Nullable [] hints;

  SlotCell(int hash) {
    this.hash = hash;
  }

  final @Nullable SlotCell hintAt(int index) {
    @Nullable SlotCell[] all = hints;
    return all == null || index >= all.length ? null : all[index];
  }

  final void setHint(int index, int length, SlotCell cell) {
    @Nullable SlotCell[] all = hints;
    if (all == null) {
      all = new SlotCell[length];
      hints = all;
    }
    all[index] = cell;
  }

  static int hashOf(Cell cell) {
    return cell instanceof SlotCell hashed ? hashed.hash : System.identityHashCode(cell);
  }
}
