package dev.opaline.stm.jdbc;

import static dev.opaline.stm.Stm.atomic;
import static dev.opaline.stm.Stm.await;
import static dev.opaline.stm.Stm.irrevocable;
import static dev.opaline.stm.Stm.locking;
import static dev.opaline.stm.Threads.inParallel;
import static dev.opaline.stm.Threads.pass;
import static dev.opaline.stm.Threads.spawn;
import static dev.opaline.stm.Threads.untilTrue;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.opaline.stm.Block;
import dev.opaline.stm.TLong;
import dev.opaline.stm.Threads.Pause;
import dev.opaline.stm.Threads.Task;
import dev.opaline.stm.TransactionTimeoutException;
import dev.opaline.stm.Transactor;
import java.sql.SQLException;
import java.time.Duration;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.locks.LockSupport;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;
import org.springframework.jdbc.core.JdbcTemplate;

/** Rows, connections and refs are all waited for, and no one party sees all of those waits. */
class WaitsTest extends WithDatabase {
  private static final String RAISE = "update tally set n = n + 1";

  private final TLong tally = new TLong();

  @Test
  void aWaitingBlockHoldsNoConnectionAndNoRow() throws SQLException {
    Task<Void> waiter =
        spawn(
            () ->
                atomic(
                    () -> {
                      run(db, RAISE);
                      await(tally.get() > 0);
                      tally.add(1);
                    }));
    untilTrue(() -> String.valueOf(LockSupport.getBlocker(waiter.thread())).contains("RetrySet"));

    assertThat(database.lent()).isZero();
    atomic(
        () -> {
          run(db, RAISE);
          tally.add(1);
        });
    waiter.join();
    assertThat(database.tally()).isEqualTo(2);
    assertThat(tally.get()).isEqualTo(2);
  }

  @Test
  void manyThreadsShareOneRowOneRefAndThreeConnections() {
    JdbcTemplate jdbc = new JdbcTemplate(db);
    Block<RuntimeException> rowFirst =
        () -> {
          jdbc.update(RAISE);
          tally.set(tally.get() + 1);
          assertThat(jdbc.queryForObject("select n from tally", Long.class)).isEqualTo(tally.get());
        };
    Block<RuntimeException> refFirst =
        () -> {
          tally.set(tally.get() + 1);
          jdbc.update(RAISE);
        };
    inParallel(
        16,
        thread -> {
          for (int i = 0; i < 40; i++) {
            atomic(thread % 2 == 0 ? rowFirst : refFirst);
          }
        });
    inParallel(
        16,
        thread -> {
          for (int i = 0; i < 10; i++) {
            switch (thread % 3) {
              case 0 -> irrevocable(rowFirst);
              default -> locking(rowFirst);
            }
          }
        });

    assertThat(database.tally()).isEqualTo(800);
    assertThat(tally.get()).isEqualTo(800);
  }

  @ParameterizedTest
  @ValueSource(ints = {0, 300})
  void aTimeoutEndsTheWaitForARow(int millis) {
    Pause holder = new Pause();
    holder.start(
        () ->
            atomic(
                () -> {
                  run(db, RAISE);
                  holder.here();
                }));
    Transactor timed = Transactor.named("timed").withTimeout(Duration.ofMillis(millis));
    Block<SQLException> block =
        () -> {
          add(1);
          undone(() -> add(2));
          try {
            run(db, RAISE);
          } catch (SQLException e) {
            throw new AssertionError(e);
          }
        };

    assertThatThrownBy(() -> timed.atomic(block)).isInstanceOf(TransactionTimeoutException.class);
    assertThatThrownBy(() -> timed.locking(block)).isInstanceOf(TransactionTimeoutException.class);
    holder.finish();
    assertBothHave();
  }

  @Test
  void aTimeoutDoesNotStopABlockThatNeedNotWait() throws SQLException {
    Transactor.named("impatient").withTimeout(Duration.ZERO).atomic(() -> add(1));
    assertBothHave(1);
  }

  /** Even for an irrevocable block; the tests of stm-spring show it for a locking one. */
  @Test
  void aCycleThroughARowAndARefEndsAtTheDefaultDeadline() {
    Database.assumeRowLocks();
    CountDownLatch hasRow = new CountDownLatch(1);
    Task<Void> rowFirst =
        spawn(
            () ->
                irrevocable(
                    () -> {
                      run(db, RAISE);
                      hasRow.countDown();
                      database.untilSomeoneWaitsForARow();
                      tally.add(1);
                    }));
    pass(hasRow);
    Task<Void> refFirst =
        spawn(
            () ->
                locking(
                    () -> {
                      tally.add(1);
                      run(db, RAISE);
                    }));

    assertThatThrownBy(rowFirst::join)
        .isInstanceOf(TransactionTimeoutException.class)
        .hasMessageContaining("through a row");
    refFirst.join();
    assertThat(database.tally()).isOne();
    assertThat(tally.get()).isOne();
  }
}
