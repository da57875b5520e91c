package dev.opaline.stm.engine;

/**
 * A cell that has nothing but {@linkplain Slots slots}. Logs look it up at every access, so it has
 * its hash code in a field.
 */
abstract class SlotCell extends Cell {
  /** Random, or as good as that. */
  final int hash;

  SlotCell(int hash) {
    this.hash = hash;
  }

  static int hashOf(Cell cell) {
    return cell instanceof SlotCell hashed ? hashed.hash : System.identityHashCode(cell);
  }
}
