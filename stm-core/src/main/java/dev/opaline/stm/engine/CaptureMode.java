package dev.opaline.stm.engine;

/** What a thread wants of a cell. Two threads may share a cell only to read, or only to add. */
public enum CaptureMode {
  /** To read without capturing, which only a guard prevents. */
  PEEK,
  READ,
  /** Only for a cell that {@linkplain Cell#sharesAdds shares additions}. */
  ADD,
  WRITE;

  static CaptureMode toChange(Cell cell, boolean adds) {
    return adds && cell.sharesAdds() ? ADD : WRITE;
  }

  static CaptureMode of(Write write) {
    return toChange(write.cell, write.relative);
  }
}
