package dev.opaline.stm.engine;

/**
 * Makes a stack overflow happen early. A step that must be followed by a clean-up (releasing
 * captures, waking sleepers) first checks that the stack has room for that clean-up.
 */
public final class Headroom {
  /** About 100 bytes a frame once compiled: room for some 25 interpreted calls. */
  private static final int FRAMES = 28;

  /** Whether any call has waited without a thread. It is set before that call announces itself. */
  private static volatile boolean wakesExecutors;

  private Headroom() {}

  /** Throws {@link StackOverflowError} if the stack is nearly full. */
  public static void check() {
    check(FRAMES);
  }

  /** Like {@link #check()}, before a call of user code, which may need far more than the engine. */
  public static void checkForCallback() {
    check(16 * FRAMES);
  }

  /**
   * Like {@link #check()}, before waking sleepers. Handing one to an executor may start a thread.
   */
  static void checkForWaking() {
    check(wakesExecutors ? 4 * FRAMES : FRAMES);
  }

  static void expectExecutors() {
    if (!wakesExecutors) {
      wakesExecutors = true;
    }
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
   * Returns -1. The compiler cannot know that, so it keeps every argument across the call, and each
   * takes a place in the frame.
   */
  private static long descend(
      int frames, long a, long b, long c, long d, long e, long f, long g, long h) {
    if (frames == 0) {
      return -1;
    }
    long below = descend(frames - 1, b + 1, c + 1, d + 1, e + 1, f + 1, g + 1, h + 1, a + 1);
    return below == -1 ? below : a + b + c + d + e + f + g + h;
  }
}
