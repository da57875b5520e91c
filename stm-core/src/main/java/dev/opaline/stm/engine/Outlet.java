package dev.opaline.stm.engine;

import java.util.concurrent.Flow;
import java.util.concurrent.atomic.AtomicLong;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/** A subscriber and its demand, by the rules of Reactive Streams. */
public final class Outlet<T> {
  private final Flow.Subscription subscription;
  private final AtomicLong demand = new AtomicLong();

  /** Null once the subscription is over. */
  private volatile Flow.@Nullable Subscriber<? super T> subscriber;

  /** Until {@code onSubscribe} has returned, no other signal may come. */
  private volatile boolean isOpen;

  private volatile @Nullable RuntimeException misuse;

  /** The subscription's {@code cancel} must call {@link #close}. */
  public Outlet(Flow.Subscriber<? super T> subscriber, Flow.Subscription subscription) {
    this.subscriber = subscriber;
    this.subscription = subscription;
  }

  public void open() {
    signal(to -> to.onSubscribe(subscription));
    isOpen = true;
  }

  /** Returns whether the publisher may be idle, and has something to do now. */
  public boolean request(long count) {
    if (count <= 0) {
      misuse =
          new IllegalArgumentException(
              "A non-positive subscription request, "
                  + count
                  + ", breaks rule 3.9 of Reactive Streams");
    }
    boolean wasIdle =
        count <= 0
            || demand.getAndAccumulate(count, (a, b) -> a + b < 0 ? Long.MAX_VALUE : a + b) == 0;
    return wasIdle && isOpen && !isClosed();
  }

  public void throwIfMisused() {
    RuntimeException failure = misuse;
    if (failure != null) {
      throw failure;
    }
  }

  public long demand() {
    return demand.get();
  }

  /** There must be demand. */
  public void send(T item) {
    if (demand.get() != Long.MAX_VALUE) {
      demand.decrementAndGet();
    }
    signal(to -> to.onNext(item));
  }

  /** Cancels the subscription, and tells the subscriber why. */
  public void fail(Throwable failure) {
    Flow.Subscriber<? super T> to = subscriber;
    subscription.cancel();
    if (to != null) {
      signal(to, failed -> failed.onError(failure));
    }
  }

  public void close() {
    subscriber = null;
  }

  public boolean isClosed() {
    return subscriber == null;
  }

  private void signal(Consumer<Flow.Subscriber<? super T>> method) {
    Flow.Subscriber<? super T> to = subscriber;
    if (to != null) {
      signal(to, method);
    }
  }

  /** A subscriber that throws has cancelled, and must not be told of its own failure. */
  private void signal(Flow.Subscriber<? super T> to, Consumer<Flow.Subscriber<? super T>> method) {
    try {
      method.accept(to);
    } catch (Throwable t) {
      subscription.cancel();
      report(t);
    }
  }

  /** For a failure that has nobody to be thrown at. */
  public static void report(Throwable t) {
    Thread.currentThread()
        .getUncaughtExceptionHandler()
        .uncaughtException(Thread.currentThread(), t);
  }
}
