package dev.opaline.stm.spring.boot;

import static dev.opaline.stm.Threads.inParallel;
import static dev.opaline.stm.Threads.pass;
import static org.assertj.core.api.Assertions.assertThat;

import dev.opaline.stm.TInt;
import dev.opaline.stm.jdbc.Database;
import java.sql.SQLException;
import java.util.List;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.atomic.AtomicInteger;
import org.junit.jupiter.api.Test;
import org.springframework.boot.autoconfigure.EnableAutoConfiguration;
import org.springframework.context.annotation.Import;
import org.springframework.dao.ConcurrencyFailureException;
import org.springframework.jdbc.core.JdbcTemplate;
import org.springframework.resilience.annotation.EnableResilientMethods;
import org.springframework.resilience.annotation.Retryable;
import org.springframework.transaction.annotation.Transactional;

/** Spring 7 has a {@code @Retryable} of its own. */
class Boot4RetryTest {
  @EnableAutoConfiguration
  @EnableResilientMethods
  @Import(Transfers.class)
  static class Application {}

  static class Transfers {
    @Retryable(includes = ConcurrencyFailureException.class, delay = 10)
    @Transactional
    public void run(Runnable body) {
      body.run();
    }
  }

  @Test
  void itRunsTheLoserOfADeadlockAgain() throws SQLException {
    List<TInt> accounts = List.of(new TInt(), new TInt());
    CountDownLatch haveOne = new CountDownLatch(2);
    AtomicInteger runs = new AtomicInteger();
    try (Database database = new Database(1);
        var context = Applications.start(database, Application.class)) {
      inParallel(
          2,
          own ->
              context
                  .getBean(Transfers.class)
                  .run(
                      () -> {
                        runs.incrementAndGet();
                        accounts.get(own).add(1);
                        haveOne.countDown();
                        pass(haveOne);
                        accounts.get(1 - own).add(1);
                        context.getBean(JdbcTemplate.class).update("update tally set n = n + 1");
                      }));
      assertThat(runs).hasValue(3);
      assertThat(database.tally()).isEqualTo(2);
      assertThat(accounts).allMatch(account -> account.get() == 2);
    }
  }
}
