package dev.opaline.benchmarks.coordination;

import static dev.opaline.stm.Stm.atomic;

import dev.opaline.benchmarks.report.Contender;
import dev.opaline.stm.Access;
import dev.opaline.stm.TLong;
import java.util.concurrent.locks.ReentrantLock;
import org.openjdk.jmh.annotations.Benchmark;
import org.openjdk.jmh.annotations.Level;
import org.openjdk.jmh.annotations.Param;
import org.openjdk.jmh.annotations.Scope;
import org.openjdk.jmh.annotations.Setup;
import org.openjdk.jmh.annotations.State;
import org.openjdk.jmh.annotations.TearDown;

/** What a hold and an owner cost when nobody else is there. */
@State(Scope.Thread)
@SuppressWarnings("NullAway.Init") // JMH sets the parameters
public class AccessBenchmark {
  @Param public Contender contender;

  private final TLong ref = new TLong();
  private final TLong owned = new TLong();
  private final ReentrantLock lock = new ReentrantLock();

  /** Each iteration may have another thread. */
  @Setup(Level.Iteration)
  public void own() {
    if (contender == Contender.OPALINE) {
      Access.own(owned);
    }
  }

  @TearDown(Level.Iteration)
  public void share() {
    Access.share(owned);
  }

  @Benchmark
  @SuppressWarnings("LockNotBeforeTry") // there is nothing to try
  public void take() {
    if (contender == Contender.LOCK) {
      lock.lock();
      lock.unlock();
    } else {
      Access.take(ref).release();
    }
  }

  @Benchmark
  public long ownerRead() {
    return owned.get();
  }

  @Benchmark
  public void ownerUpdate() {
    atomic(() -> owned.set(owned.get() + 1));
  }
}
