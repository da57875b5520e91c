package dev.opaline.stm.engine;

import java.lang.invoke.MethodHandles;
import java.lang.invoke.VarHandle;

/**
 * The global version clock. It is lazy: a commit uses {@code now() + 1} without storing it, and the
 * first reader to meet that version advances the clock. So writers share no cache line that they
 * write.
 */
final class Clock {
  private static final VarHandle ELEMENT = MethodHandles.arrayElementVarHandle(long[].class);

  /** The time lies in the middle of an array, with 128 unused bytes on either side. */
  private static final int TIME = 16;

  private static final long[] PADDED = new long[2 * TIME + 1];

  private Clock() {}

  static long now() {
    return (long) ELEMENT.getVolatile(PADDED, TIME);
  }

  /** Returns a time that covers every commit that has taken its version so far. */
  static long tick() {
    return (long) ELEMENT.getAndAdd(PADDED, TIME, 1L) + 1;
  }

  /** Returns a time of at least {@code version}, which was found in a lock word. */
  static long advanceTo(long version) {
    long now = now();
    if (now >= version) {
      return now;
    }
    // The version is now + 1, so if this fails, another thread has done the job.
    long witness = (long) ELEMENT.compareAndExchange(PADDED, TIME, now, version);
    return Math.max(witness, version);
  }
}
