package dev.opaline.stm.engine;

/** An entry of the redo log. Entries are reused from one transaction to the next. */
@SuppressWarnings("NullAway.Init") // the cell is null only while the entry is not in use
final class Write extends Value {
  Cell cell;

  /**
   * The bits are an amount to add to whatever the cell holds at commit, not a new value. Adding
   * reads nothing, so it conflicts with nothing.
   */
  boolean relative;

  /** Where the log's index points to this entry. */
  int slot;

  /** One more than the position of this entry's newest copy in the {@link UndoTrail}, or 0. */
  int savedAt;

  /** Stores the value in the locked cell. Doing so twice does no harm. */
  void store() {
    if (cell instanceof LongCell primitive) {
      if (relative) {
        bits += primitive.bits;
        relative = false;
      }
      primitive.store(bits);
    } else {
      ((RefCell) cell).store(ref);
    }
  }
}
