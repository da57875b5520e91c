package dev.opaline.stm;

import dev.opaline.stm.engine.Places;
import dev.opaline.stm.engine.RetrySet;
import dev.opaline.stm.engine.WaitLimit;
import dev.opaline.stm.engine.Watch;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;

/** A wait without a thread, which also fires when its limit is over. */
abstract class TimedWatch extends Watch {
  /** The JDK's timer, which lets go of its task when this is completed. */
  private @Nullable CompletableFuture<Boolean> timer;

  TimedWatch(RetrySet set) {
    super(set);
  }

  @SuppressWarnings("FutureReturnValueIgnored") // waking never throws
  final void begin(Object executor, WaitLimit until) {
    start(executor);
    if (until.timed()) {
      timer = new CompletableFuture<>();
      timer.thenRun(this::wake);
      timer.completeOnTimeout(true, until.deadline() - System.nanoTime(), TimeUnit.NANOSECONDS);
    }
  }

  /** See {@link #stop}. */
  final @Nullable Places end(boolean goesOn) {
    Places places = stop(goesOn);
    if (timer != null) {
      timer.complete(false);
    }
    return places;
  }
}
