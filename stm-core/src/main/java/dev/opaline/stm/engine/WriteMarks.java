package dev.opaline.stm.engine;

/**
 * Marks points in time within one attempt, and tells whether it has a write from after one. Each
 * write also stores the newest mark in a private cell, so an undone block takes that back too.
 */
public final class WriteMarks {
  private final Descriptor tx;
  private final RefCell markOfLastWrite = new RefCell(null);
  private int newest;

  WriteMarks(Descriptor tx) {
    this.tx = tx;
  }

  public int mark() {
    return ++newest;
  }

  void noteWrite() {
    tx.writePrivate(markOfLastWrite, newest);
  }

  public boolean hasWriteSince(int mark) {
    return tx.readPrivate(markOfLastWrite) instanceof Integer last && last >= mark;
  }
}
