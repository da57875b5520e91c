package dev.opaline.benchmarks.accounts;

import static dev.opaline.benchmarks.accounts.Accounts.OPENING_BALANCE;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatCode;
import static org.assertj.core.api.Assertions.assertThatIllegalStateException;

import dev.opaline.examples.Workers;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

@Timeout(60)
class AccountsTest {
  @ParameterizedTest
  @EnumSource
  void everyFormDoesTheSameWork(Form form) {
    Accounts accounts = form.open();
    accounts.increment(0);
    accounts.transfer(1, 4);
    accounts.transferIfCovered(4, 2);
    accounts.incrementEach(new int[] {2, 3});
    assertThat(accounts.sum(new int[] {1})).isEqualTo(OPENING_BALANCE - 1);
    assertThat(accounts.sum(new int[] {0, 2, 3})).isEqualTo(3 * OPENING_BALANCE + 4);
    assertThat(accounts.audit()).isEqualTo(Accounts.OPENING_TOTAL + 3);
  }

  @ParameterizedTest
  @EnumSource
  void everyWorkloadKeepsItsTotalUnderTwoThreads(Form form) throws Exception {
    for (Workload workload : Workload.values()) {
      CoreBenchmark bank = open(form, workload);
      Workers.runAll(List.of(teller(bank, workload, 0), teller(bank, workload, 1)));
      assertThatCode(bank::check).doesNotThrowAnyException();
    }
  }

  @Test
  void theCheckNoticesALostUpdate() {
    CoreBenchmark bank = open(Form.LOCK, Workload.COUNTER);
    bank.hire(0).next();
    assertThatIllegalStateException().isThrownBy(bank::check).withMessageContaining("total");
  }

  private static CoreBenchmark open(Form form, Workload workload) {
    CoreBenchmark bank = new CoreBenchmark();
    bank.form = form;
    bank.open(workload);
    return bank;
  }

  private static Workers.Task teller(CoreBenchmark bank, Workload workload, int seed) {
    var desk = new CoreBenchmark.Desk();
    desk.teller = bank.hire(seed);
    return () -> {
      for (int i = 0; i < 100; i++) {
        switch (workload) {
          case COUNTER -> bank.counter(desk);
          case TRANSFER -> bank.transfer(desk);
          case CHECKED -> bank.checked(desk);
          case READONLY10 -> assertThat(bank.readOnly10(desk)).isEqualTo(10 * OPENING_BALANCE);
          case READ10 -> assertThat(bank.read10(desk)).isEqualTo(10 * OPENING_BALANCE);
          case WRITE100 -> bank.write100(desk);
        }
      }
    };
  }
}
