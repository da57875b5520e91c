package dev.opaline.benchmarks.programs;

import dev.opaline.benchmarks.report.Contender;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/**
 * A contender's transactions and collections. A JVM measures only one, so these calls are inlined.
 *
 * @param <T> what the contender hands to a block, for it to pass on to each access
 */
interface Toolkit<T> {
  <R> R atomic(Function<T, R> block);

  /** The contender's fastest way to run a block that only reads. */
  default <R> R readOnly(Function<T, R> block) {
    return atomic(block);
  }

  /** An empty table. Only the yardstick needs to know the keys that it may ever have. */
  <V> Table<T, V> newTable(Keys keys);

  <V> Ranking<T, V> newRanking();

  <E> Fifo<T, E> newFifo();

  /** Runs the contender's other kinds of block, as a real application's JVM will have. */
  default void runOtherBlocks() {}

  /** A hash map. */
  interface Table<T, V> {
    @Nullable V get(T tx, Object key);

    void put(T tx, Object key, V value);

    @Nullable V remove(T tx, Object key);
  }

  /** A sorted map. */
  interface Ranking<T, V> {
    /** The value of the least key. */
    @Nullable V first(T tx);

    void put(T tx, Long key, V value);

    @Nullable V remove(T tx, Long key);
  }

  /** A queue without a bound. */
  interface Fifo<T, E> {
    void offer(T tx, E element);

    @Nullable E poll(T tx);
  }

  static Toolkit<?> of(Contender contender) {
    return switch (contender) {
      case OPALINE -> new OpalineToolkit();
      case SCALASTM -> new ScalaToolkit();
      case CLOJURE -> new ClojureToolkit();
      case YARDSTICK -> new Yardstick();
      case LOCK, LONE_LOCK -> new LockedToolkit();
      default -> throw new IllegalArgumentException(contender + " has no collections");
    };
  }
}
