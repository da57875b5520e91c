package dev.opaline.benchmarks.accounts;

import dev.opaline.benchmarks.peers.Multiverse;
import java.util.stream.Stream;
import org.multiverse.api.Txn;
import org.multiverse.api.TxnExecutor;
import org.multiverse.api.callables.TxnLongCallable;
import org.multiverse.api.callables.TxnVoidCallable;
import org.multiverse.stms.gamma.transactionalobjects.GammaTxnRef;

/**
 * Multiverse on boxed values, because its lean transactions take only object refs. A read-only
 * executor is never lean, so short sums use an ordinary one.
 */
final class MultiverseLeanAccounts implements Accounts {
  private final TxnExecutor increments = Multiverse.newExecutor();
  private final TxnExecutor transfers = Multiverse.newExecutor();
  private final TxnExecutor sums = Multiverse.newExecutor();
  private final TxnExecutor bulk = Multiverse.newExecutor();
  private final TxnExecutor audits = Multiverse.newReadOnlyExecutor();

  @SuppressWarnings("unchecked") // Java cannot make an array of a generic type
  private final GammaTxnRef<Long>[] refs =
      (GammaTxnRef<Long>[])
          Stream.generate(() -> new GammaTxnRef<>(Multiverse.STM, OPENING_BALANCE))
              .limit(COUNT)
              .toArray(GammaTxnRef<?>[]::new);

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

  private static void add(GammaTxnRef<Long> ref, long delta, Txn txn) {
    ref.set(txn, ref.get(txn) + delta);
  }
}
