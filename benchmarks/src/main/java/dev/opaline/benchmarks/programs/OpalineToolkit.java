package dev.opaline.benchmarks.programs;

import dev.opaline.stm.ElidedLock;
import dev.opaline.stm.Stm;
import dev.opaline.stm.TLong;
import dev.opaline.stm.collections.TMap;
import dev.opaline.stm.collections.TQueue;
import dev.opaline.stm.collections.TSortedMap;
import java.util.function.Function;

/** Opaline's collections. */
final class OpalineToolkit extends StandardToolkit {
  private final ElidedLock lock = new ElidedLock();
  private final TLong count = new TLong();
  private final TMap<String, Long> names = new TMap<>();

  @Override
  public <R> R atomic(Function<Object, R> block) {
    return Stm.atomic(() -> block.apply(this));
  }

  @Override
  public <R> R readOnly(Function<Object, R> block) {
    return Stm.readOnly(() -> block.apply(this));
  }

  @Override
  public <V> Table<Object, V> newTable(Keys keys) {
    return tableOf(new TMap<>());
  }

  @Override
  public <V> Ranking<Object, V> newRanking() {
    return rankingOf(new TSortedMap<>());
  }

  @Override
  public <E> Fifo<Object, E> newFifo() {
    return fifoOf(new TQueue<>());
  }

  @Override
  public void runOtherBlocks() {
    Stm.locking(() -> names.put("last", count.getForUpdate()) == null);
    Stm.snapshot(() -> names.containsKey("last"));
    Stm.irrevocable(() -> count.add(1));
    Stm.orElse(() -> Stm.await(count.get() < 0), () -> names.remove("last"));
    Stm.tryAtomic(() -> count.set(count.get() + 1));
    lock.run(() -> Stm.afterCommit(() -> count.add(1)));
  }
}
