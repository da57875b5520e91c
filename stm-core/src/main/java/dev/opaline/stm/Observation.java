package dev.opaline.stm;

import dev.opaline.stm.engine.Arguments;
import dev.opaline.stm.engine.RetrySet;
import dev.opaline.stm.engine.Transaction;
import dev.opaline.stm.engine.WaitLimit;
import dev.opaline.stm.graph.Values;
import java.util.List;
import java.util.Objects;
import java.util.Queue;
import java.util.concurrent.Executor;
import java.util.concurrent.Flow;
import java.util.concurrent.atomic.AtomicLong;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/**
 * One subscription to a query. It runs the query only while the subscriber wants a result, so it
 * has nothing to buffer; a change in the meantime just leaves its wait fired.
 */
final class Observation<R> extends BackgroundCall implements Flow.Subscription {
  private final Options options = new Options(this);
  private final Computation<R, ?> query;
  private final AtomicLong demand = new AtomicLong();

  /** Null once the subscription is over. */
  private volatile Flow.@Nullable Subscriber<? super R> subscriber;

  /** Until {@code onSubscribe} has returned, no other signal may come. */
  private volatile boolean started;

  private volatile @Nullable Throwable misuse;

  // For the steps.
  private @Nullable Invocation call;
  private boolean returned;
  private @Nullable R latest;

  /** What our collections in the result held: in the last attempt, and when last delivered. */
  private List<Object> contents = List.of();

  private List<Object> latestContents = List.of();

  private Observation(
      Executor executor, Computation<R, ?> query, Flow.Subscriber<? super R> subscriber) {
    super(executor);
    this.query = query;
    this.subscriber = subscriber;
  }

  static <R> Flow.Publisher<R> publisher(Executor executor, Computation<R, ?> query) {
    Arguments.present(executor, "executor");
    Arguments.present(query, "query");
    return subscriber -> {
      Objects.requireNonNull(subscriber, "subscriber"); // as Flow specifies
      startAtCommit(() -> new Observation<R>(executor, query, subscriber).start(), () -> {});
    };
  }

  private void start() {
    signal(to -> to.onSubscribe(this));
    started = true;
    schedule();
  }

  @Override
  public void request(long count) {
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
    if (wasIdle && started && !isOver()) {
      schedule();
    }
  }

  @Override
  public void cancel() {
    subscriber = null;
    stopWaiting();
  }

  @Override
  boolean isOver() {
    return subscriber == null;
  }

  @Override
  void begin(Transaction tx, @Nullable Invocation own) {
    super.begin(tx, own);
    tx.makeReadOnly(false);
  }

  /** A query that returns waits for its reads, just like one that retries. */
  @Override
  boolean commit(Transaction tx, @Nullable Invocation own) {
    returned = super.commit(tx, own);
    if (returned) {
      takeOver(RetrySet.ofReads(tx, false), WaitLimit.FOREVER);
    }
    return returned;
  }

  @Override
  void step() {
    Throwable failure = misuse;
    if (failure != null) {
      throw Failures.rethrow(failure);
    }
    if (isWaiting()) {
      return;
    }
    if (demand.get() == 0) {
      stopWaiting();
    } else {
      returned = false;
      call = call == null ? new Invocation(options) : call;
      Object result =
          resume(call, (Computation<?, ?>) this::runQuery, BlockType.COMPUTATION, options);
      if (returned) {
        call = null;
        publish(
            RefOperations.<R>cast(
                Objects.requireNonNull(
                    result,
                    "The query returned null, which a Flow cannot carry; return an Optional")));
      }
    }
  }

  private @Nullable Object runQuery() throws Exception {
    Object result = query.compute();
    contents = result == null ? List.of() : Values.readCollectionsIn(result);
    return result;
  }

  private static boolean isComparedByContents(Object result) {
    return Values.isOurCollection(result) && !(result instanceof Queue<?>);
  }

  /**
   * A collection of ours is live, so it would equal the last result whatever has happened to it.
   */
  private void publish(R result) {
    boolean isSame =
        latest != null
            && contents.equals(latestContents)
            && (isComparedByContents(result)
                ? Values.isOurCollection(latest)
                : result.equals(latest));
    if (!isSame) {
      latest = result;
      latestContents = contents;
      demand.updateAndGet(left -> left == Long.MAX_VALUE ? left : left - 1);
      signal(to -> to.onNext(result));
    }
  }

  @Override
  void fail(Throwable failure) {
    Flow.Subscriber<? super R> to = subscriber;
    cancel();
    if (to != null) {
      to.onError(failure);
    }
  }

  /** A subscriber that throws has cancelled, and must not be told of its own failure. */
  private void signal(Consumer<Flow.Subscriber<? super R>> method) {
    Flow.Subscriber<? super R> to = subscriber;
    try {
      if (to != null) {
        method.accept(to);
      }
    } catch (Throwable t) {
      cancel();
      report(t);
    }
  }
}
