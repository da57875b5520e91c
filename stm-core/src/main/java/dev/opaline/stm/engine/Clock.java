package dev.opaline.stm.engine;

import java.lang.invoke.MethodHandles;
import java.lang.invoke.VarHandle;

/**
 * The global version clock. It is lazy: commits take the version {@code now() + 1}, until a reader
 * that needs it advances the clock. Only the first of them writes here, to mark that version as
 * taken, so writers seldom take a cache line from each other. One that can spare itself a
 * validation advances the clock instead.
 */
final class Clock {
  private static final VarHandle ELEMENT = MethodHandles.arrayElementVarHandle(long[].class);

  /** The lowest bit of the state, below the time: some commit has taken the next version. */
  private static final long TAKEN = 1;

  /** The state lies in the middle of an array, with 128 unused bytes on either side. */
  private static final int STATE = 16;

  private static final long[] PADDED = new long[2 * STATE + 1];

  private Clock() {}

  private static long state() {
    return (long) ELEMENT.getVolatile(PADDED, STATE);
  }

  private static boolean replace(long expected, long state) {
    return ELEMENT.compareAndSet(PADDED, STATE, expected, state);
  }

  static long now() {
    return state() >>> 1;
  }

  /** The version for a commit that holds all its locks. An eager one advances the clock too. */
  static long takeVersion(boolean eagerly) {
    while (true) {
      long state = state();
      long next = (state | TAKEN) + (eagerly ? 1 : 0);
      if (next == state || replace(state, next)) {
        return (state >>> 1) + 1;
      }
    }
  }

  /** Whether {@link #coverAll} would have to advance the clock. */
  static boolean lags() {
    return (state() & TAKEN) != 0;
  }

  /** Returns a time that covers every commit that has taken its version so far. */
  static long coverAll() {
    long state = state();
    return (state & TAKEN) == 0 ? state >>> 1 : advanceTo((state >>> 1) + 1);
  }

  /** Like {@link #coverAll}, and later than any time that was read before. */
  static long tick() {
    return advanceTo(now() + 1);
  }

  /** Returns a time of at least {@code version}, which is at most one ahead of the clock. */
  static long advanceTo(long version) {
    long state = state();
    while (state >>> 1 < version && !replace(state, version << 1)) {
      state = state();
    }
    return Math.max(state >>> 1, version);
  }

  /** Advances from {@code time} by one, provided that no commit has taken a version above it. */
  static boolean skipUntaken(long time) {
    return state() == time << 1 && replace(time << 1, (time + 1) << 1);
  }
}
