package dev.opaline.stm.engine;

import java.util.concurrent.atomic.LongAdder;

/** What has happened in this JVM so far. */
public final class Counters {
  public static final LongAdder CONFLICTS = new LongAdder();
  public static final LongAdder WAITS = new LongAdder();
  public static final LongAdder ESCALATIONS = new LongAdder();

  /** Only those that no descriptor is counting. */
  static final LongAdder COMMITS = new LongAdder();

  private Counters() {}

  public static long commits() {
    return Descriptors.commits();
  }
}
