package dev.opaline.benchmarks.elision;

import static dev.opaline.benchmarks.report.Contender.LOCK;
import static dev.opaline.benchmarks.report.Contender.OPALINE;

import dev.opaline.benchmarks.report.Contender;
import dev.opaline.stm.ElidedLock;
import dev.opaline.stm.TLong;
import java.util.concurrent.locks.Lock;
import java.util.concurrent.locks.ReadWriteLock;
import java.util.concurrent.locks.ReentrantLock;
import java.util.concurrent.locks.ReentrantReadWriteLock;
import java.util.concurrent.locks.StampedLock;

/** One lock over many records of four numbers. The JDK's locks guard plain fields. */
interface Guard {
  /** Makes a record, on the thread that will use it most. */
  Tally newTally();

  /** A record and the sections on it. */
  interface Tally {
    /** Adds all four numbers up. */
    long sum();

    /** Reads one number, and raises it by one. */
    void raise();
  }

  static Guard of(Contender contender) {
    return switch (contender) {
      case OPALINE -> elided(new ElidedLock());
      case UNELIDED -> elided(ElidedLock.withoutElision());
      case LOCK -> {
        Lock lock = new ReentrantLock();
        yield () -> new Locked(lock, lock);
      }
      case RWLOCK -> {
        ReadWriteLock lock = new ReentrantReadWriteLock();
        yield () -> new Locked(lock.readLock(), lock.writeLock());
      }
      case STAMPED -> {
        StampedLock lock = new StampedLock();
        yield () -> new Stamped(lock);
      }
      default -> throw new IllegalArgumentException(contender + " is no lock");
    };
  }

  private static Guard elided(ElidedLock lock) {
    return () -> new Elided(lock, new TLong(), new TLong(), new TLong(), new TLong());
  }

  /** Refs under an elided lock. */
  record Elided(ElidedLock lock, TLong a, TLong b, TLong c, TLong d) implements Tally {
    @Override
    public long sum() {
      return lock.call(() -> a.get() + b.get() + c.get() + d.get());
    }

    @Override
    public void raise() {
      lock.run(() -> a.set(a.get() + 1));
    }
  }

  /** Plain fields under a lock for reading and one for writing, which may be the same. */
  class Locked implements Tally {
    private final Lock read;
    private final Lock write;
    long a;
    long b;
    long c;
    long d;

    Locked(Lock read, Lock write) {
      this.read = read;
      this.write = write;
    }

    @Override
    public long sum() {
      read.lock();
      try {
        return a + b + c + d;
      } finally {
        read.unlock();
      }
    }

    @Override
    public void raise() {
      write.lock();
      try {
        a++;
      } finally {
        write.unlock();
      }
    }
  }

  /** Plain fields that are first read optimistically. */
  final class Stamped extends Locked {
    private final StampedLock lock;

    Stamped(StampedLock lock) {
      super(lock.asReadLock(), lock.asWriteLock());
      this.lock = lock;
    }

    @Override
    public long sum() {
      long stamp = lock.tryOptimisticRead();
      long sum = a + b + c + d;
      return lock.validate(stamp) ? sum : super.sum();
    }
  }
}
