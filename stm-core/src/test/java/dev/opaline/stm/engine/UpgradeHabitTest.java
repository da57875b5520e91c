package dev.opaline.stm.engine;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.Random;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class UpgradeHabitTest {
  private static final int ROUNDS = 20_000;
  private static final int BLOCKS = 16;

  private final UpgradeHabit habit = new UpgradeHabit();
  private int deadlocks;
  private int roundsInTurns;

  /** In each round all blocks read at once, unless they take turns; then one upgrade wins. */
  private void simulate(double share) {
    Random random = new Random(1);
    for (int round = 0; round < ROUNDS; round++) {
      boolean inTurns = habit.takesTurns();
      roundsInTurns += inTurns ? 1 : 0;
      int upgrades = 0;
      for (int block = 0; block < BLOCKS; block++) {
        if (random.nextDouble() >= share) {
          habit.noteNoUpgrade();
        } else {
          habit.noteUpgrade();
          if (upgrades++ > 0 && !inTurns) {
            habit.noteDeadlock();
            deadlocks++;
          }
        }
      }
    }
  }

  @ParameterizedTest
  @ValueSource(doubles = {0.005, 0.02, 0.05, 0.1, 0.5, 1})
  void atMostOneBlockIn200MeetsADeadlock(double share) {
    simulate(share);
    assertThat(deadlocks).isLessThan(ROUNDS * BLOCKS / 200);
  }

  @Test
  void rareUpgradesKeepNobodyWaiting() {
    simulate(0.005);
    assertThat(roundsInTurns).isLessThan(ROUNDS / 100);
  }

  @Test
  void anUpgradeIsCertainOnlyWhileItHasAlwaysFollowed() {
    assertThat(habit.isCertain()).isFalse();
    habit.noteUpgrade();
    assertThat(habit.isCertain()).isTrue();
    habit.noteNoUpgrade();
    habit.noteUpgrade();
    assertThat(habit.isCertain()).isFalse();
  }
}
