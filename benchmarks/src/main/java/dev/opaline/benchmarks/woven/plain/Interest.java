package dev.opaline.benchmarks.woven.plain;

import dev.opaline.benchmarks.woven.Machine;
import dev.opaline.benchmarks.woven.Program;
import java.util.Arrays;

/** Long logs. Each block adds interest to all 16,384 balances of one array. */
public final class Interest implements Program {
  private static final int ACCOUNTS = 16_384;
  private static final int BLOCKS = 16;

  private final long[] balances = new long[ACCOUNTS];
  private long paid;

  @Override
  public void run(Machine machine) {
    machine.inParallel(
        BLOCKS,
        (from, to) -> {
          for (int i = from; i < to; i++) {
            machine.atomic(this::pay);
          }
        });
  }

  private void pay() {
    long sum = 0;
    for (int i = 0; i < ACCOUNTS; i++) {
      long interest = Dice.roll(balances[i], i, 100);
      balances[i] += interest;
      sum += interest;
    }
    paid += sum;
  }

  @Override
  public long check() {
    if (paid == 0 || Arrays.stream(balances).sum() != paid) {
      throw new IllegalStateException("The balances do not add up to what was paid");
    }
    return Arrays.hashCode(balances);
  }
}
