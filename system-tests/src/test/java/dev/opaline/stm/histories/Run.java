package dev.opaline.stm.histories;

import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;

/** One attempt of a block, or one lone call: the versions that it read and wrote, and when. */
final class Run {
  final Object way;

  /** For each variable, the version that was read before any write; -1 for none. */
  final int[] read = new int[Variables.COUNT];

  /** For each variable, the last version that was written; 0 for none. */
  final int[] wrote = new int[Variables.COUNT];

  /** The other attempts whose writes it has seen. */
  final List<Run> sources = new ArrayList<>();

  final long start;
  long end;
  boolean committed;

  Run(Object way, long start) {
    this.way = way;
    this.start = start;
    Arrays.fill(read, -1);
  }

  @Override
  public String toString() {
    StringBuilder text = new StringBuilder(way + (committed ? "" : " (undone)"));
    for (int i = 0; i < Variables.COUNT; i++) {
      text.append(read[i] < 0 ? "" : " r" + i + "=" + read[i]);
      text.append(wrote[i] == 0 ? "" : " w" + i + "=" + wrote[i]);
    }
    return text.toString();
  }
}
