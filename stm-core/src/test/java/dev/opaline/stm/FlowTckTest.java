package dev.opaline.stm;

import static dev.opaline.stm.Stm.observe;
import static org.junit.jupiter.api.Assumptions.abort;

import java.lang.reflect.InvocationTargetException;
import java.lang.reflect.Method;
import java.util.Arrays;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.Flow;
import java.util.stream.Stream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.DynamicTest;
import org.junit.jupiter.api.TestFactory;
import org.reactivestreams.tck.TestEnvironment;
import org.reactivestreams.tck.flow.FlowPublisherVerification;
import org.testng.SkipException;

/** The Reactive Streams TCK, which is written for TestNG. */
class FlowTckTest {
  private final ExecutorService pool = Executors.newFixedThreadPool(2);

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

  public final class Verification extends FlowPublisherVerification<Long> {
    Verification() {
      super(new TestEnvironment(10_000, 40, 10), 100);
    }

    /** The TCK needs streams that end, so each result causes the next, until there are enough. */
    @Override
    public Flow.Publisher<Long> createFlowPublisher(long elements) {
      return subscriber -> {
        TLong next = new TLong();
        observe(pool, next::get)
            .subscribe(subscriber == null ? null : new Counting(subscriber, next, elements));
      };
    }

    @Override
    public Flow.Publisher<Long> createFailedFlowPublisher() {
      Steps refusing = new Steps();
      refusing.refuses = true;
      return observe(refusing, () -> 0L);
    }

    @Override
    public long maxElementsFromPublisher() {
      return Long.MAX_VALUE - 1;
    }
  }

  private static final class Counting implements Flow.Subscriber<Long> {
    private final Flow.Subscriber<? super Long> target;
    private final TLong next;
    private final long elements;
    private Flow.Subscription subscription;

    Counting(Flow.Subscriber<? super Long> target, TLong next, long elements) {
      this.target = target;
      this.next = next;
      this.elements = elements;
    }

    @Override
    public void onSubscribe(Flow.Subscription given) {
      subscription = given;
      target.onSubscribe(given);
      goOn(0);
    }

    @Override
    public void onNext(Long item) {
      target.onNext(item);
      goOn(item + 1);
    }

    private void goOn(long sent) {
      if (sent < elements) {
        next.set(sent);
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
