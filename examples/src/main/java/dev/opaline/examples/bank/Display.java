package dev.opaline.examples.bank;

import static dev.opaline.stm.Stm.await;

import dev.opaline.stm.TLong;
import dev.opaline.stm.Transactor;
import java.io.PrintStream;
import java.time.Duration;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Flow;

/** Prints each total that it is told of. It never sees half of a transfer. */
final class Display implements Flow.Subscriber<Long> {
  private final PrintStream out;
  private final TLong shown = new TLong(-1);
  private final CompletableFuture<Flow.Subscription> subscription = new CompletableFuture<>();

  Display(PrintStream out) {
    this.out = out;
  }

  @Override
  public void onSubscribe(Flow.Subscription given) {
    subscription.complete(given);
    given.request(Long.MAX_VALUE);
  }

  @Override
  public void onNext(Long total) {
    out.printf("  live total in the accounts: %,d%n", total);
    shown.set(total);
  }

  @Override
  public void onError(Throwable failure) {
    out.println("The display has failed: " + failure);
  }

  @Override
  public void onComplete() {}

  /** Waits until this total has been shown, and stops. */
  void closeAt(long total) {
    Transactor.named("display")
        .withTimeout(Duration.ofMinutes(1))
        .atomic(() -> await(shown.get() == total));
    subscription.join().cancel();
  }
}
