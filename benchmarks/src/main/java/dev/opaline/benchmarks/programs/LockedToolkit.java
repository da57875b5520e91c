package dev.opaline.benchmarks.programs;

import java.util.ArrayDeque;
import java.util.HashMap;
import java.util.TreeMap;
import java.util.concurrent.locks.ReentrantLock;
import java.util.function.Function;

/** The JDK's plain collections under one lock. */
final class LockedToolkit extends StandardToolkit {
  private final ReentrantLock lock = new ReentrantLock();

  @Override
  public <R> R atomic(Function<Object, R> block) {
    lock.lock();
    try {
      return block.apply(this);
    } finally {
      lock.unlock();
    }
  }

  @Override
  public <V> Table<Object, V> newTable(Keys keys) {
    return tableOf(new HashMap<>());
  }

  @Override
  public <V> Ranking<Object, V> newRanking() {
    return rankingOf(new TreeMap<>());
  }

  @Override
  public <E> Fifo<Object, E> newFifo() {
    return fifoOf(new ArrayDeque<>());
  }
}
