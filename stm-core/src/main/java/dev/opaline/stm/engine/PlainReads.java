package dev.opaline.stm.engine;

import java.lang.invoke.MethodHandles;
import java.lang.invoke.SwitchPoint;
import java.lang.invoke.VarHandle;

/**
 * Lets a lone read do without its cell, where that is costly to find: {@link #stamp}, the load,
 * then {@link #accepts}. One word stands for all {@linkplain Cell#isReadPlainly such cells}, and is
 * changed before any of them is guarded, restricted, or locked for more than a single store.
 */
public final class PlainReads {
  private static final VarHandle BITS =
      Handles.field(MethodHandles.lookup(), Word.class, "bits", long.class);

  /** The upper half of the word counts all stops, and the lower half those that still last. */
  private static final long STOP = (1L << 32) + 1;

  private static final Word WORD = new Word();

  /**
   * A field, since a handle would add much to the code of every read. It has a cache line to
   * itself.
   */
  @SuppressWarnings("unused") // the others only take room
  private static final class Word extends Padded {
    private volatile long bits;
    private long q1, q2, q3, q4, q5, q6, q7;
  }

  /**
   * A commit that begins between the stamp and the load is harmless: the load comes before it, or
   * sees a value that it will not take back. Only a holder or an owner writes what others must not
   * see. So the word is not read again until there has been one, and compiled code omits the test.
   */
  private static final SwitchPoint NEVER_RESERVED = new SwitchPoint();

  private static volatile boolean readsAgain;

  static {
    stop(); // links these now, while there is stack to spare
    resume();
  }

  private PlainReads() {}

  public static long stamp() {
    return WORD.bits;
  }

  /** Whether what was loaded after the stamp makes a transaction of its own. */
  public static boolean accepts(long stamp) {
    VarHandle.acquireFence();
    return (int) stamp == 0 && (!NEVER_RESERVED.hasBeenInvalidated() || stamp() == stamp);
  }

  /** Sends readers to their cells. A stop that is never resumed costs only time. */
  public static void stop() {
    add(STOP);
  }

  /** Like {@link #stop}, before a cell is guarded or restricted. */
  static void stopToReserve() {
    if (!readsAgain) {
      synchronized (NEVER_RESERVED) {
        SwitchPoint.invalidateAll(new SwitchPoint[] {NEVER_RESERVED});
        readsAgain = true;
      }
    }
    stop();
  }

  public static void resume() {
    add(-1);
  }

  private static long add(long delta) {
    return (long) BITS.getAndAdd(WORD, delta);
  }
}
