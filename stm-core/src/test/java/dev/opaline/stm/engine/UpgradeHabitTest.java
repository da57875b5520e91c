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
      int known = habit.deadlocks();
      for (int block = 0; block < BLOCKS; block++) {
        if (random.nextDouble() >= share) {
          habit.noteNoUpgrade();
        } else if (upgrades++ == 0 || inTurns) {
          habit.noteUpgrade();
        } else {
          habit.noteDeadlock(known);
          deadlocks++;
        }
      }
    }
  }

  @ParameterizedTest
  @ValueSource(doubles = {0.005, 0.02, 0.05, 0.1, 0.5, 1})
  void fewerThanOneBlockIn100MeetsADeadlock(double share) {
    simulate(share);
    assertThat(deadlocks).isLessThan(ROUNDS * BLOCKS / 100);
  }

  @Test
  void rareUpgradesKeepNobodyWaiting() {
    simulate(0.005);
    assertThat(roundsInTurns).isLessThan(ROUNDS / 100);
  }

  @Test
  void oneRushToRefreshACacheKeepsNobodyWaiting() {
    for (int i = 0; i < 1_000; i++) {
      habit.noteNoUpgrade();
    }
    int known = habit.deadlocks();
    habit.noteUpgrade();
    for (int i = 1; i < BLOCKS; i++) {
      habit.noteDeadlock(known);
    }
    assertThat(habit.takesTurns()).isFalse();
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
