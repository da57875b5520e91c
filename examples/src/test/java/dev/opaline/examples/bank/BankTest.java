package dev.opaline.examples.bank;

import static org.assertj.core.api.Assertions.assertThat;

import dev.opaline.examples.Outcome;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;

@Timeout(30)
class BankTest {
  @Test
  void refusesAnOverdraft() {
    Bank bank = new Bank(10, 0);
    assertThat(bank.transfer(0, 1, 11)).isFalse();
    assertThat(bank.transfer(0, 1, 10)).isTrue();
    assertThat(bank.balance(0)).isZero();
    assertThat(bank.balance(1)).isEqualTo(10);
  }

  @Test
  void aWithdrawalWaitsForFunds() throws Exception {
    Bank bank = new Bank(100, 20);
    Thread saver = new Thread(() -> bank.withdraw(1, 50));
    saver.setDaemon(true);
    saver.start();
    while (saver.isAlive() && saver.getState() != Thread.State.WAITING) {
      Thread.sleep(1);
    }
    assertThat(bank.balance(1)).isEqualTo(20);

    assertThat(bank.transfer(0, 1, 35)).isTrue();
    saver.join();
    assertThat(bank.balance(1)).isEqualTo(5);
    assertThat(bank.audit()).isEqualTo(120);
  }

  @Test
  void theExampleReportsRateConflictsAndTotal() throws Exception {
    Outcome outcome = Outcome.of("bank", "--seconds", 1, "--threads", 3);
    assertThat(outcome.status()).isZero();
    assertThat(outcome.out())
        .containsSubsequence("and waits", "paying in", "withdraws 500")
        .contains("live total in the accounts: %,d".formatted(999_500))
        .containsPattern("transfers: [1-9].* a second")
        .containsPattern("audits: +[1-9]")
        .containsPattern("conflicts: \\d")
        .contains("total:     %,d (checked".formatted(1_000_000));
  }
}
