package dev.opaline.stm;

import dev.opaline.stm.engine.Arguments;
import dev.opaline.stm.engine.Events;
import java.time.Duration;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.Executor;
import org.jspecify.annotations.Nullable;

/**
 * Options for {@code atomic}. A transactor is immutable, so keep it in a constant.
 *
 * <pre>{@code
 * static final Transactor PAY = Transactor.named("pay").withTimeout(Duration.ofSeconds(2));
 * PAY.atomic(() -> ...);
 * }</pre>
 *
 * <p>Inside another block only the outermost one runs again, so its limit on attempts is the one
 * that counts. A nested timeout bounds the {@code retry} calls of the nested block.
 */
public final class Transactor {
  /** So many names have their counts kept. A program may make up names without end. */
  private static final int KEPT_NAMES = 4096;

  private static final Map<String, Events.Counts> COUNTS = new ConcurrentHashMap<>();

  static {
    CoroutineCall.learnOptions(transactor -> ((Transactor) transactor).options);
  }

  private final String name;
  private final Events.Counts counts;
  private final Options options;

  private Transactor(
      String name, Events.Counts counts, @Nullable Duration timeout, int maxAttempts) {
    this.name = name;
    this.counts = counts;
    options = new Options(Options.ATOMIC.kind(), name, counts, timeout, maxAttempts);
  }

  /** A transactor without limits. Its name shows in exceptions and in Flight Recorder events. */
  public static Transactor named(String name) {
    Events.Counts counts = COUNTS.get(Arguments.present(name, "name"));
    if (counts == null) {
      counts =
          COUNTS.size() < KEPT_NAMES
              ? COUNTS.computeIfAbsent(name, absent -> new Events.Counts())
              : new Events.Counts();
    }
    return new Transactor(name, counts, null, 0);
  }

  /**
   * Ends with {@link TransactionTimeoutException} a call that is still waiting {@code timeout}
   * after it began. It bounds waits only: it does not stop a block that is running.
   *
   * @param timeout zero to never wait
   */
  public Transactor withTimeout(Duration timeout) {
    if (Arguments.present(timeout, "timeout").isNegative()) {
      throw new IllegalArgumentException(
          "The timeout " + timeout + " is negative; pass Duration.ZERO to never wait");
    }
    return new Transactor(name, counts, timeout, options.maxAttempts());
  }

  /**
   * Ends with {@link ConflictException} a call of which this many attempts have conflicted. Running
   * again after {@code retry} does not count.
   */
  public Transactor withMaxAttempts(int maxAttempts) {
    if (maxAttempts < 1) {
      throw new IllegalArgumentException("maxAttempts is " + maxAttempts + "; pass 1 or more");
    }
    return new Transactor(name, counts, options.timeout(), maxAttempts);
  }

  /** {@link Stm#atomic(Block)} with these options. */
  public <X extends Exception> void atomic(Block<X> block) throws X {
    Runner.run(block, BlockType.BLOCK, options);
  }

  /** {@link Stm#atomic(Computation)} with these options. */
  public <R extends @Nullable Object, X extends Exception> R atomic(Computation<R, X> block)
      throws X {
    return Runner.compute(block, options);
  }

  /** {@link Stm#atomic(Runnable)} with these options. */
  public void atomic(Runnable block) {
    Runner.run(block, BlockType.RUNNABLE, options);
  }

  /** {@link Stm#locking(Block)} with this name and timeout. */
  public <X extends Exception> void locking(Block<X> block) throws X {
    Runner.run(block, BlockType.BLOCK, options.as(Options.LOCKING.kind()));
  }

  /** {@link Stm#locking(Computation)} with this name and timeout. */
  public <R extends @Nullable Object, X extends Exception> R locking(Computation<R, X> block)
      throws X {
    return Runner.compute(block, options.as(Options.LOCKING.kind()));
  }

  /** {@link Stm#atomicAsync(Executor, Computation)} with these options. */
  public <R extends @Nullable Object> CompletableFuture<R> atomicAsync(
      Executor executor, Computation<R, ?> block) {
    return AsyncCall.<R>start(executor, block, BlockType.COMPUTATION, options);
  }

  /** {@link Stm#atomicAsync(Executor, Block)} with these options. */
  public CompletableFuture<@Nullable Void> atomicAsync(Executor executor, Block<?> block) {
    return AsyncCall.<@Nullable Void>start(executor, block, BlockType.BLOCK, options);
  }

  /**
   * What the outermost blocks of all transactors with this name have done so far. After the JVM has
   * seen 4,096 names, a new one is counted only for the transactor that {@link #named} returned,
   * and for those made from it.
   */
  public Stats stats() {
    return Stats.of(counts.commits.sum(), counts);
  }

  @Override
  public String toString() {
    return "Transactor["
        + options.name()
        + (options.timeout() == null ? "" : ", timeout=" + options.timeout())
        + (options.maxAttempts() == 0 ? "" : ", maxAttempts=" + options.maxAttempts())
        + "]";
  }
}
