package dev.opaline.stm.engine;

/**
 * Makes a stack overflow happen early. A step that must be followed by a clean-up (releasing
 * captures, waking sleepers) first checks that the stack has room for that clean-up.
 */
public final class Headroom {
  /** About 100 bytes a frame once compiled: room for some 25 interpreted calls. */
  private static final int FRAMES = 28;

  private Headroom() {}

  /** Throws {@link StackOverflowError} if the stack is nearly full. */
  public static void check() {
    check(FRAMES);
  }

  /** Like {@link #check()}, before a call of user code, which may need far more than the engine. */
  public static void checkForCallback() {
    check(16 * FRAMES);
  }

  /** Like {@link #check()}, for no more than {@link Slots#store}. */
  static void checkForSlots() {
    check(4);
  }

  private static void check(int frames) {
    if (descend(frames, 1, 2, 3, 4, 5, 6, 7, 8) == 0) {
      throw new AssertionError(); // uses the result, so that the calls are not optimized away
    }
  }

  /**
   * Returns -1. Every argument is needed after the call, so it takes a place in the frame; they are
   * compared and not combined, since the processor would have to do that one step after another.
   */
  private static long descend(
      int frames, long a, long b, long c, long d, long e, long f, long g, long h) {
    if (frames == 0) {
      return -1;
    }
    long below = descend(frames - 1, b + 1, c + 1, d + 1, e + 1, f + 1, g + 1, h + 1, a + 1);
    return below == a
            || below == b
            || below == c
            || below == d
            || below == e
            || below == f
            || below == g
            || below == h
        ? 0
        : below;
  }
}
