package dev.opaline.benchmarks.accounts;

import static dev.opaline.stm.Stm.atomic;
import static dev.opaline.stm.Stm.readOnly;
import static dev.opaline.stm.Stm.snapshot;

import dev.opaline.stm.TLong;
import java.util.stream.Stream;

/** Opaline, with nothing prepared beforehand. */
final class OpalineAccounts implements Accounts {
  private final TLong[] refs =
      Stream.generate(() -> new TLong(OPENING_BALANCE)).limit(COUNT).toArray(TLong[]::new);

  @Override
  public void increment(int account) {
    atomic(() -> refs[account].add(1));
  }

  @Override
  public void transfer(int from, int to) {
    atomic(
        () -> {
          refs[from].add(-1);
          refs[to].add(1);
        });
  }

  @Override
  public void transferIfCovered(int from, int to) {
    atomic(
        () -> {
          if (refs[from].get() > 0) {
            refs[from].add(-1);
            refs[to].add(1);
          }
        });
  }

  @Override
  public long sum(int[] accounts) {
    return readOnly(() -> addUp(accounts));
  }

  @Override
  public long sumInOrdinaryBlock(int[] accounts) {
    return atomic(() -> addUp(accounts));
  }

  private long addUp(int[] accounts) {
    long sum = 0;
    for (int account : accounts) {
      sum += refs[account].get();
    }
    return sum;
  }

  @Override
  public void incrementEach(int[] accounts) {
    atomic(
        () -> {
          for (int account : accounts) {
            refs[account].add(1);
          }
        });
  }

  @Override
  public long audit() {
    return snapshot(
        () -> {
          long sum = 0;
          for (var ref : refs) {
            sum += ref.get();
          }
          return sum;
        });
  }
}
