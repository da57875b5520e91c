package dev.opaline.benchmarks.crowds;

import static dev.opaline.stm.Stm.afterCommit;
import static dev.opaline.stm.Stm.atomic;
import static dev.opaline.stm.Stm.defer;

import dev.opaline.benchmarks.peers.ScalaStm;
import dev.opaline.benchmarks.report.Contender;
import dev.opaline.stm.TLong;
import dev.opaline.stm.collections.TSortedSet;
import dev.opaline.stm.sync.TSemaphore;
import java.util.Arrays;
import java.util.concurrent.Semaphore;
import java.util.concurrent.locks.ReentrantLock;
import java.util.stream.Stream;
import scala.concurrent.stm.Ref;

/** The workloads in which all threads are busy. */
final class Scrambles {
  static final String TRANSFERS = "transfers";
  static final String PERMITS = "permits";
  static final String DEFER_ON_REF = "deferOnRef";
  static final String DEFER_ON_SET = "deferOnSet";

  private static final int ACCOUNTS = 8;
  private static final long BALANCE = 1_000;
  private static final int KEYS = 1_024;
  private static final int POOL = 10;

  private Scrambles() {}

  private static void expect(long expected, long found) {
    if (expected != found) {
      throw new IllegalStateException("Expected " + expected + ", but found " + found);
    }
  }

  private static int payee(int random) {
    return (random + 1 + random / ACCOUNTS % (ACCOUNTS - 1)) & (ACCOUNTS - 1);
  }

  /** Checked transfers among a few accounts. */
  static Scramble transfers(Contender contender, int threads, ThreadKind kind) {
    TLong[] ours = Stream.generate(() -> new TLong(BALANCE)).limit(ACCOUNTS).toArray(TLong[]::new);
    Ref<Object>[] scalas = ScalaStm.longRefs(ACCOUNTS, BALANCE);
    long[] plain = new long[ACCOUNTS];
    Arrays.fill(plain, BALANCE);
    ReentrantLock lock = new ReentrantLock();
    Scramble.Operation transfer =
        switch (contender) {
          case OPALINE ->
              random ->
                  atomic(
                      () -> {
                        if (ours[random % ACCOUNTS].get() > 0) {
                          ours[random % ACCOUNTS].add(-1);
                          ours[payee(random)].add(1);
                        }
                      });
          case SCALASTM ->
              random ->
                  Runs.inScala(
                      txn -> {
                        if (ScalaStm.get(scalas[random % ACCOUNTS], txn) > 0) {
                          ScalaStm.add(scalas[random % ACCOUNTS], -1, txn);
                          ScalaStm.add(scalas[payee(random)], 1, txn);
                        }
                        return true;
                      });
          default ->
              random -> {
                lock.lock();
                try {
                  if (plain[random % ACCOUNTS] > 0) {
                    plain[random % ACCOUNTS]--;
                    plain[payee(random)]++;
                  }
                } finally {
                  lock.unlock();
                }
              };
        };
    return new Scramble(
        contender,
        threads,
        kind,
        transfer,
        operations -> {
          expect(ACCOUNTS * BALANCE, Stream.of(ours).mapToLong(TLong::get).sum());
          expect(
              ACCOUNTS * BALANCE,
              Stream.of(scalas).mapToLong(ref -> (Long) ref.single().get()).sum());
          expect(ACCOUNTS * BALANCE, Arrays.stream(plain).sum());
        });
  }

  /** Each thread takes one of a few permits, lets others run, and gives it back. */
  @SuppressWarnings("ThreadPriorityCheck") // it stands for work that waits
  static Scramble permits(Contender contender, int threads, ThreadKind kind) {
    TSemaphore ours = new TSemaphore(POOL);
    Semaphore theirs = new Semaphore(POOL);
    ThreadKind.Job acquire = contender == Contender.OPALINE ? ours::acquire : theirs::acquire;
    Runnable release = contender == Contender.OPALINE ? ours::release : theirs::release;
    return new Scramble(
        contender,
        threads,
        kind,
        random -> {
          acquire.run();
          Thread.yield();
          release.run();
        },
        operations -> expect(2 * POOL, ours.availablePermits() + theirs.availablePermits()));
  }

  /** Blocks that change one ref or one sorted set, each with an effect that does nothing. */
  static Scramble effects(boolean onSet, boolean defers, int threads, ThreadKind kind) {
    TLong count = new TLong();
    TSortedSet<Integer> set = new TSortedSet<>();
    Scramble.Operation change =
        random ->
            atomic(
                () -> {
                  if (!onSet) {
                    count.set(count.get() + 1);
                  } else if (!set.add(random % KEYS)) {
                    set.remove(random % KEYS);
                  }
                  if (defers) {
                    defer(() -> {});
                  } else {
                    afterCommit(() -> {});
                  }
                });
    // Each operation on the set adds or removes one key.
    return new Scramble(
        Contender.OPALINE,
        threads,
        kind,
        change,
        operations ->
            expect(onSet ? operations % 2 : operations, onSet ? set.size() % 2 : count.get()));
  }
}
