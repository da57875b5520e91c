package dev.opaline.examples.bank;

import static dev.opaline.stm.Stm.atomic;
import static dev.opaline.stm.Stm.await;
import static dev.opaline.stm.Stm.observe;
import static dev.opaline.stm.Stm.snapshot;

import dev.opaline.stm.TLong;
import java.util.Arrays;
import java.util.concurrent.Executor;
import java.util.concurrent.Flow;

/** Accounts that any number of threads may use. Money moves, but its total never changes. */
final class Bank {
  private final TLong[] accounts;
  private final TLong paidOut = new TLong(0);

  Bank(long... balances) {
    accounts = Arrays.stream(balances).mapToObj(TLong::new).toArray(TLong[]::new);
  }

  long balance(int account) {
    return accounts[account].get();
  }

  /** Moves the amount if {@code from} holds it, and says whether it did. */
  boolean transfer(int from, int to, long amount) {
    return atomic(
        () -> {
          if (accounts[from].get() < amount) {
            return false;
          }
          accounts[from].add(-amount);
          accounts[to].add(amount);
          return true;
        });
  }

  /** Pays the amount out, sleeping until the account holds it. */
  void withdraw(int account, long amount) {
    atomic(
        () -> {
          await(accounts[account].get() >= amount);
          accounts[account].add(-amount);
          paidOut.add(amount);
        });
  }

  /** Returns all money, held or paid out, as of one instant. Transfers carry on meanwhile. */
  long audit() {
    return snapshot(() -> paidOut.get() + Arrays.stream(accounts).mapToLong(TLong::get).sum());
  }

  /** Publishes what all accounts hold together, whenever that changes. */
  Flow.Publisher<Long> liveTotal(Executor executor) {
    return observe(executor, () -> Arrays.stream(accounts).mapToLong(TLong::get).sum());
  }
}
