package dev.opaline.benchmarks.accounts;

import clojure.lang.Ref;
import dev.opaline.benchmarks.peers.Clojure;

/** Clojure's refs. */
final class ClojureAccounts implements Accounts {
  private final Ref[] refs = Clojure.longRefs(COUNT, OPENING_BALANCE);

  @Override
  public void increment(int account) {
    Clojure.dosync(() -> Clojure.add(refs[account], 1));
  }

  @Override
  public void transfer(int from, int to) {
    Clojure.dosync(
        () -> {
          Clojure.add(refs[from], -1);
          Clojure.add(refs[to], 1);
          return true;
        });
  }

  @Override
  public void transferIfCovered(int from, int to) {
    Clojure.dosync(
        () -> {
          long balance = Clojure.get(refs[from]);
          if (balance > 0) {
            refs[from].set(balance - 1);
            Clojure.add(refs[to], 1);
          }
          return true;
        });
  }

  @Override
  public long sum(int[] accounts) {
    return Clojure.dosync(
        () -> {
          long sum = 0;
          for (int account : accounts) {
            sum += Clojure.get(refs[account]);
          }
          return sum;
        });
  }

  @Override
  public void incrementEach(int[] accounts) {
    Clojure.dosync(
        () -> {
          for (int account : accounts) {
            Clojure.add(refs[account], 1);
          }
          return true;
        });
  }

  @Override
  public long audit() {
    return Clojure.dosync(
        () -> {
          long sum = 0;
          for (var ref : refs) {
            sum += Clojure.get(ref);
          }
          return sum;
        });
  }
}
