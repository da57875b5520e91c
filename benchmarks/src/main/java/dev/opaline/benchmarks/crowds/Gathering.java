package dev.opaline.benchmarks.crowds;

import static dev.opaline.stm.Stm.locking;

import dev.opaline.benchmarks.paired.Load;
import dev.opaline.benchmarks.report.Contender;
import dev.opaline.stm.TCounter;
import dev.opaline.stm.TLong;
import java.util.List;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.locks.Lock;
import java.util.concurrent.locks.StampedLock;

/**
 * Very many {@code locking} blocks, each on a new thread, that are all open at once: they share one
 * ref or counter, or wait behind its writer. An operation is one block, with its thread.
 */
final class Gathering implements Load {
  static final List<String> NAMES =
      List.of("sharedRef", "sharedCounter", "readersBehind", "writersBehind");

  private final String name;
  private final Contender contender;
  private final int blocks;
  private final ThreadKind kind;
  private final TLong ref = new TLong();
  private final TCounter counter = new TCounter();
  private final StampedLock lock = new StampedLock();

  Gathering(String name, Contender contender, int blocks, ThreadKind kind) {
    this.name = name;
    this.contender = contender;
    this.blocks = blocks;
    this.kind = kind;
  }

  @Override
  public long work(long nanos) throws InterruptedException {
    var arrived = new CountDownLatch(blocks);
    var ended = new CountDownLatch(blocks);
    boolean shares = name.startsWith("shared");
    ThreadKind.Job meet =
        () -> {
          arrived.countDown();
          arrived.await();
        };
    ThreadKind.Job gather =
        () -> {
          for (int i = 0; i < blocks; i++) {
            kind.start(
                () -> {
                  if (!shares) {
                    arrived.countDown();
                  }
                  use(name.equals("writersBehind"), shares ? meet : () -> {});
                  ended.countDown();
                });
          }
          arrived.await();
        };
    if (shares) {
      gather.run();
    } else {
      use(true, gather);
    }
    ended.await();
    return blocks;
  }

  private void use(boolean writes, ThreadKind.Job meanwhile) throws InterruptedException {
    if (contender == Contender.OPALINE) {
      locking(
          () -> {
            if (writes) {
              ref.add(1);
            } else if (name.equals("sharedCounter")) {
              counter.add(1);
            } else {
              ref.get();
            }
            meanwhile.run();
          });
      return;
    }
    Lock view = writes ? lock.asWriteLock() : lock.asReadLock();
    view.lock();
    try {
      meanwhile.run();
    } finally {
      view.unlock();
    }
  }

  @Override
  public double runs() {
    return Runs.of(contender);
  }
}
