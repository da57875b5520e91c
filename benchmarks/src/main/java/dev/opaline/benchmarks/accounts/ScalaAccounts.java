package dev.opaline.benchmarks.accounts;

import dev.opaline.benchmarks.peers.ScalaStm;
import scala.concurrent.stm.Ref;
import scala.runtime.BoxedUnit;

/** ScalaSTM, with the transaction passed by hand. */
final class ScalaAccounts implements Accounts {
  private final Ref<Object>[] refs = ScalaStm.longRefs(COUNT, OPENING_BALANCE);

  @Override
  public void increment(int account) {
    ScalaStm.atomic(
        txn -> {
          ScalaStm.add(refs[account], 1, txn);
          return BoxedUnit.UNIT;
        });
  }

  @Override
  public void transfer(int from, int to) {
    ScalaStm.atomic(
        txn -> {
          ScalaStm.add(refs[from], -1, txn);
          ScalaStm.add(refs[to], 1, txn);
          return BoxedUnit.UNIT;
        });
  }

  @Override
  public void transferIfCovered(int from, int to) {
    ScalaStm.atomic(
        txn -> {
          long balance = ScalaStm.get(refs[from], txn);
          if (balance > 0) {
            refs[from].set(balance - 1, txn);
            ScalaStm.add(refs[to], 1, txn);
          }
          return BoxedUnit.UNIT;
        });
  }

  @Override
  public long sum(int[] accounts) {
    return ScalaStm.atomic(
        txn -> {
          long sum = 0;
          for (int account : accounts) {
            sum += ScalaStm.get(refs[account], txn);
          }
          return sum;
        });
  }

  @Override
  public void incrementEach(int[] accounts) {
    ScalaStm.atomic(
        txn -> {
          for (int account : accounts) {
            ScalaStm.add(refs[account], 1, txn);
          }
          return BoxedUnit.UNIT;
        });
  }

  @Override
  public long audit() {
    return ScalaStm.atomic(
        txn -> {
          long sum = 0;
          for (var ref : refs) {
            sum += ScalaStm.get(ref, txn);
          }
          return sum;
        });
  }
}
