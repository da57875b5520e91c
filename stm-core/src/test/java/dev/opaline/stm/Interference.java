package dev.opaline.stm;

import static dev.opaline.stm.Stm.atomic;

import dev.opaline.stm.engine.Signal;
import dev.opaline.stm.engine.Transaction;
import java.util.PrimitiveIterator;
import java.util.stream.IntStream;

/** Makes a block conflict on purpose. */
public final class Interference {
  /** The number of failures after which a block that writes runs capturing. */
  public static final int UNTIL_CAPTURING = 8;

  private Interference() {}

  /** Runs {@code body} once, in a block that has escalated to capturing. */
  public static void capturing(Runnable body) {
    afterFailures(UNTIL_CAPTURING, body);
  }

  /** Runs {@code body} in a block whose first attempts have failed. */
  public static void afterFailures(int failures, Runnable body) {
    PrimitiveIterator.OfInt attempts = IntStream.iterate(0, n -> n + 1).iterator();
    atomic(
        () -> {
          if (attempts.nextInt() < failures) {
            new TLong().set(1);
            conflict();
          }
          body.run();
        });
  }

  /** Ends the running attempt with a conflict, as another thread's commit would. */
  @SuppressWarnings("DoNotCallSuggester") // throwing is its job
  public static void conflict() {
    throw Transaction.acquire().raise(Signal.CONFLICT);
  }
}
