package dev.opaline.stm;

import static org.junit.jupiter.api.Assumptions.abort;

import java.lang.reflect.InvocationTargetException;
import java.lang.reflect.Method;
import java.util.Arrays;
import java.util.concurrent.Executor;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.Flow;
import java.util.concurrent.RejectedExecutionException;
import java.util.function.LongConsumer;
import java.util.stream.Stream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.DynamicTest;
import org.junit.jupiter.api.TestFactory;
import org.reactivestreams.tck.TestEnvironment;
import org.reactivestreams.tck.flow.FlowPublisherVerification;
import org.testng.SkipException;

/** The Reactive Streams TCK, which is written for TestNG, on a publisher that never completes. */
public abstract class FlowTck<T> {
  private final ExecutorService pool = Executors.newFixedThreadPool(2);

  /** A new publisher of this number, which has one item at once, and one for each later value. */
  protected record Source<T>(Flow.Publisher<T> publisher, LongConsumer number) {
    public Source {}
  }

  protected abstract Source<T> newSource(Executor executor);

  @AfterEach
  void close() {
    pool.shutdown();
  }

  @TestFactory
  Stream<DynamicTest> rules() {
    return Arrays.stream(Verification.class.getMethods())
        .filter(method -> method.isAnnotationPresent(org.testng.annotations.Test.class))
        .filter(method -> !method.getName().startsWith("untested"))
        .map(method -> DynamicTest.dynamicTest(method.getName(), () -> run(method)));
  }

  private void run(Method rule) throws Throwable {
    Verification verification = new Verification();
    verification.setUp();
    try {
      rule.invoke(verification);
    } catch (InvocationTargetException e) {
      if (e.getCause() instanceof SkipException && rule.getName().startsWith("optional")) {
        abort(e.getCause().getMessage());
      }
      throw e.getCause();
    }
  }

  public final class Verification extends FlowPublisherVerification<T> {
    Verification() {
      super(new TestEnvironment(10_000, 40, 10), 100);
    }

    /** The TCK needs streams that end, so each item causes the next, until there are enough. */
    @Override
    public Flow.Publisher<T> createFlowPublisher(long elements) {
      return subscriber -> {
        Source<T> source = newSource(pool);
        source.publisher.subscribe(
            subscriber == null ? null : new Counting<>(subscriber, source.number, elements));
      };
    }

    @Override
    public Flow.Publisher<T> createFailedFlowPublisher() {
      return newSource(
              task -> {
                throw new RejectedExecutionException();
              })
          .publisher;
    }

    @Override
    public long maxElementsFromPublisher() {
      return Long.MAX_VALUE - 1;
    }
  }

  private static final class Counting<T> implements Flow.Subscriber<T> {
    private final Flow.Subscriber<? super T> target;
    private final LongConsumer number;
    private final long elements;
    private Flow.Subscription subscription;
    private long sent;

    Counting(Flow.Subscriber<? super T> target, LongConsumer number, long elements) {
      this.target = target;
      this.number = number;
      this.elements = elements;
    }

    @Override
    public void onSubscribe(Flow.Subscription given) {
      subscription = given;
      target.onSubscribe(given);
      goOn();
    }

    @Override
    public void onNext(T item) {
      target.onNext(item);
      sent++;
      goOn();
    }

    private void goOn() {
      if (sent < elements) {
        number.accept(sent);
      } else {
        subscription.cancel();
        onComplete();
      }
    }

    @Override
    public void onError(Throwable t) {
      target.onError(t);
    }

    @Override
    public void onComplete() {
      target.onComplete();
    }
  }
}
