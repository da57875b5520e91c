package dev.opaline.stm.engine;

import java.util.Arrays;
import java.util.concurrent.atomic.AtomicLong;

/** An object whose changes are noted, with the {@link Recorder}s that want to know of them. */
public final class Topic {
  private static final Recorder[] NONE = {};

  /** Counts the additions to all topics, and the refusals of recorders: a commit must miss none. */
  private static final AtomicLong ADDITIONS = new AtomicLong();

  final Cell root;
  private volatile Recorder[] recorders = NONE;

  public Topic(Cell root) {
    this.root = root;
  }

  static long additions() {
    return ADDITIONS.get();
  }

  /** Has each commit that takes its version from now on ask its recorders again. */
  static void outdateTickets() {
    ADDITIONS.incrementAndGet();
  }

  /** The caller must not change the array. */
  Recorder[] recorders() {
    return recorders;
  }

  public boolean hasRecorders() {
    return recorders != NONE;
  }

  public boolean has(Recorder recorder) {
    return Arrays.asList(recorders).contains(recorder);
  }

  /** It gets each commit with a note on this topic that takes its version from now on. */
  public synchronized void add(Recorder recorder) {
    Recorder[] more = Arrays.copyOf(recorders, recorders.length + 1);
    more[more.length - 1] = recorder;
    recorders = more;
    outdateTickets();
  }

  public synchronized void remove(Recorder recorder) {
    Recorder[] fewer =
        Arrays.stream(recorders).filter(each -> each != recorder).toArray(Recorder[]::new);
    recorders = fewer.length == 0 ? NONE : fewer;
  }
}
