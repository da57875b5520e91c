package dev.opaline.benchmarks.crowds;

import dev.opaline.benchmarks.peers.ScalaStm;
import dev.opaline.benchmarks.report.Contender;
import dev.opaline.stm.Stats;
import dev.opaline.stm.Stm;
import java.util.concurrent.atomic.LongAdder;
import scala.Function1;
import scala.concurrent.stm.InTxn;

/** Counts how often blocks are run. */
final class Runs {
  private static final LongAdder OF_SCALA = new LongAdder();

  private Runs() {}

  /** NaN for a contender without blocks. */
  static double of(Contender contender) {
    if (contender == Contender.OPALINE) {
      Stats stats = Stm.stats(); // every run ends in one of these
      return (double) (stats.commits() + stats.conflicts() + stats.waits());
    }
    return contender == Contender.SCALASTM ? (double) OF_SCALA.sum() : Double.NaN;
  }

  static <R> R inScala(Function1<InTxn, R> block) {
    return ScalaStm.atomic(
        txn -> {
          OF_SCALA.increment();
          return block.apply(txn);
        });
  }
}
