package dev.opaline.benchmarks.accounts;

import dev.opaline.benchmarks.peers.Multiverse;
import java.util.stream.Stream;
import org.multiverse.api.Txn;
import org.multiverse.api.TxnExecutor;
import org.multiverse.api.callables.TxnLongCallable;
import org.multiverse.api.callables.TxnVoidCallable;
import org.multiverse.stms.gamma.transactionalobjects.GammaTxnLong;

/** Multiverse on primitive refs, which need its full transactions. */
final class MultiverseLongAccounts implements Accounts {
  private final TxnExecutor increments = Multiverse.newExecutor();
  private final TxnExecutor transfers = Multiverse.newExecutor();
  private final TxnExecutor sums = Multiverse.newReadOnlyExecutor();
  private final TxnExecutor bulk = Multiverse.newExecutor();
  private final TxnExecutor audits = Multiverse.newReadOnlyExecutor();
  private final GammaTxnLong[] refs =
      Stream.generate(() -> new GammaTxnLong(Multiverse.STM, OPENING_BALANCE))
          .limit(COUNT)
          .toArray(GammaTxnLong[]::new);
  private final boolean commute;

  /** With {@code commute}, additions are put off until the commit, and read nothing. */
  MultiverseLongAccounts(boolean commute) {
    this.commute = commute;
  }

  @Override
  public void increment(int account) {
    increments.execute((TxnVoidCallable) txn -> add(refs[account], 1, txn));
  }

  @Override
  public void transfer(int from, int to) {
    transfers.execute(
        (TxnVoidCallable)
            txn -> {
              add(refs[from], -1, txn);
              add(refs[to], 1, txn);
            });
  }

  @Override
  public void transferIfCovered(int from, int to) {
    transfers.execute(
        (TxnVoidCallable)
            txn -> {
              long balance = refs[from].get(txn);
              if (balance > 0) {
                refs[from].set(txn, balance - 1);
                add(refs[to], 1, txn);
              }
            });
  }

  @Override
  public long sum(int[] accounts) {
    return sums.execute(
        (TxnLongCallable)
            txn -> {
              long sum = 0;
              for (int account : accounts) {
                sum += refs[account].get(txn);
              }
              return sum;
            });
  }

  @Override
  public void incrementEach(int[] accounts) {
    bulk.execute(
        (TxnVoidCallable)
            txn -> {
              for (int account : accounts) {
                add(refs[account], 1, txn);
              }
            });
  }

  @Override
  public long audit() {
    return audits.execute(
        (TxnLongCallable)
            txn -> {
              long sum = 0;
              for (var ref : refs) {
                sum += ref.get(txn);
              }
              return sum;
            });
  }

  private void add(GammaTxnLong ref, long delta, Txn txn) {
    if (commute) {
      ref.increment(txn, delta);
    } else {
      ref.incrementAndGet(txn, delta);
    }
  }
}
