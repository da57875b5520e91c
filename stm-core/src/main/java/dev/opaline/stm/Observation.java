package dev.opaline.stm;

import dev.opaline.stm.engine.Arguments;
import dev.opaline.stm.engine.Outlet;
import dev.opaline.stm.engine.RetrySet;
import dev.opaline.stm.engine.Transaction;
import dev.opaline.stm.engine.WaitLimit;
import dev.opaline.stm.graph.Values;
import java.util.List;
import java.util.Objects;
import java.util.Queue;
import java.util.concurrent.Executor;
import java.util.concurrent.Flow;
import org.jspecify.annotations.Nullable;

/**
 * One subscription to a query. It runs the query only while the subscriber wants a result, so it
 * has nothing to buffer; a change in the meantime just leaves its wait fired.
 */
final class Observation<R> extends BackgroundCall implements Flow.Subscription {
  private final Options options = new Options(this);
  private final Computation<R, ?> query;
  private final Outlet<R> outlet;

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
    outlet = new Outlet<>(subscriber, this);
  }

  static <R> Flow.Publisher<R> publisher(Executor executor, Computation<R, ?> query) {
    Arguments.present(executor, "executor");
    Arguments.present(query, "query");
    return subscriber -> {
      Objects.requireNonNull(subscriber, "subscriber"); // as Flow specifies
      Invocation.startAtCommit(
          () -> new Observation<R>(executor, query, subscriber).start(), () -> {});
    };
  }

  private void start() {
    outlet.open();
    schedule();
  }

  @Override
  public void request(long count) {
    if (outlet.request(count)) {
      schedule();
    }
  }

  @Override
  public void cancel() {
    outlet.close();
    stopWaiting();
  }

  @Override
  boolean isOver() {
    return outlet.isClosed();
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
      waitNextFor(RetrySet.ofReads(tx, false), WaitLimit.FOREVER);
    }
    return returned;
  }

  @Override
  void step() {
    outlet.throwIfMisused();
    if (isWaiting()) {
      return;
    }
    if (outlet.demand() == 0) {
      stopWaiting();
    } else {
      returned = false;
      call = call == null ? new Invocation(options) : call;
      Object result =
          resume(call, (Computation<?, ?>) this::runQuery, BlockType.COMPUTATION, options);
      if (returned && !isEnding()) {
        deliver(result);
      }
    }
  }

  @Override
  void deliver(@Nullable Object result) {
    call = null;
    publish(
        RefOperations.<R>cast(
            Objects.requireNonNull(
                result, "The query returned null, which a Flow cannot carry; return an Optional")));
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
      outlet.send(result);
    }
  }

  @Override
  void fail(Throwable failure) {
    outlet.fail(failure);
  }
}
