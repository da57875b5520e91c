package dev.opaline.stm.jdbc;

import static dev.opaline.stm.Stm.atomic;
import static dev.opaline.stm.Stm.atomicAsync;
import static dev.opaline.stm.Stm.locking;
import static dev.opaline.stm.Threads.elsewhere;
import static dev.opaline.stm.Threads.inParallel;
import static dev.opaline.stm.Threads.pass;
import static dev.opaline.stm.Threads.spawn;
import static dev.opaline.stm.Threads.untilTrue;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.junit.jupiter.api.Assumptions.assumeFalse;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import dev.opaline.stm.Stm;
import dev.opaline.stm.TInt;
import dev.opaline.stm.Threads.Pause;
import dev.opaline.stm.Threads.Task;
import dev.opaline.stm.TransactionTimeoutException;
import dev.opaline.stm.Transactor;
import java.sql.SQLException;
import java.time.Duration;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.stream.IntStream;
import javax.sql.DataSource;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;
import org.springframework.dao.DataAccessException;
import org.springframework.jdbc.core.JdbcTemplate;

/** Which of the database's errors have a block run again, and which reach its caller. */
class RerunsTest extends WithDatabase {
  private final JdbcTemplate jdbc = new JdbcTemplate(db);
  private final TInt next = new TInt();
  private final AtomicInteger runs = new AtomicInteger();

  private void insertNext() {
    int id = next.get();
    jdbc.update("insert into item values (?)", id);
    next.set(id + 1);
  }

  private static void fromSixteenThreads(Runnable call) {
    inParallel(16, thread -> IntStream.range(0, 25).forEach(i -> call.run()));
  }

  @ParameterizedTest
  @ValueSource(booleans = {false, true})
  void everyInsertWithAnIdFromARefCommits(boolean serializable) {
    database.pool.setMaximumPoolSize(10);
    database.pool.setTransactionIsolation(serializable ? "TRANSACTION_SERIALIZABLE" : null);
    fromSixteenThreads(() -> atomic(this::insertNext));
    assertThat(database.items()).hasSize(400).endsWith(399);
    assertThat(next.get()).isEqualTo(400);
  }

  @ParameterizedTest
  @ValueSource(booleans = {false, true})
  void everySerializableUpdateOfOneRowCommits(boolean sharesARef) {
    database.pool.setMaximumPoolSize(10);
    database.pool.setTransactionIsolation("TRANSACTION_SERIALIZABLE");
    fromSixteenThreads(
        () ->
            atomic(
                () -> {
                  int n = jdbc.queryForObject("select n from tally", int.class);
                  jdbc.update("update tally set n = ?", n + 1);
                  if (sharesARef) {
                    next.add(1);
                  }
                }));
    assertThat(database.tally()).isEqualTo(400);
    assertThat(next.get()).isEqualTo(sharesARef ? 400 : 0);
  }

  @Test
  @Tag("optimistic")
  void aFailureAfterAStaleReadIsAConflictEvenIfItIsCaught() {
    atomic(
        () -> {
          int id = next.get();
          if (runs.incrementAndGet() == 1) {
            elsewhere(() -> atomic(this::insertNext));
          }
          try {
            jdbc.update("insert into item values (?)", id);
          } catch (DataAccessException e) {
            throw new AssertionError("A doomed attempt has seen the error", e);
          }
          next.set(id + 1);
        });
    assertThat(runs).hasValue(2);
    assertThat(database.items()).containsExactly(0, 1);
  }

  @Test
  @Tag("optimistic")
  void soIsOneWhileTheWinnersRowsShowAndItsMemoryDoesNotYet() {
    Pause winner = new Pause();
    CountDownLatch hasRead = new CountDownLatch(1);
    CountDownLatch rowsShow = new CountDownLatch(1);
    Task<Void> loser =
        spawn(
            () ->
                atomic(
                    () -> {
                      if (runs.incrementAndGet() == 1) {
                        next.get();
                        hasRead.countDown();
                        pass(rowsShow);
                        jdbc.update("insert into item values (0)");
                      }
                      insertNext();
                    }));
    pass(hasRead);
    winner.start(
        () ->
            atomic(
                () -> {
                  insertNext();
                  Stm.defer(winner::here);
                }));
    rowsShow.countDown();
    untilTrue(() -> runs.get() > 1 || loser.future().isDone());
    winner.finish();
    loser.join();
    assertThat(database.items()).containsExactly(0, 1);
  }

  @Test
  void aRealViolationReachesTheCallerAtOnce() {
    database.execute("insert into item values (0)");
    assertThatThrownBy(
            () ->
                atomic(
                    () -> {
                      runs.incrementAndGet();
                      insertNext();
                    }))
        .isInstanceOf(DataAccessException.class);
    assertThat(runs).hasValue(1);
    assertThat(next.get()).isZero();
  }

  @Test
  void bothSidesOfADeadlockInTheDatabaseCommit() {
    Database.assumeRowLocks();
    database.execute(
        "create table pair(id int primary key, n int)", "insert into pair values (0, 0), (1, 0)");
    CountDownLatch haveOneRow = new CountDownLatch(2);
    inParallel(
        2,
        id ->
            atomic(
                () -> {
                  jdbc.update("update pair set n = n + 1 where id = ?", id);
                  haveOneRow.countDown();
                  pass(haveOneRow);
                  if (runs.incrementAndGet() == 2) {
                    database.untilSomeoneWaitsForARow();
                  }
                  jdbc.update("update pair set n = n + 1 where id = ?", 1 - id);
                }));
    assertThat(runs.get()).isGreaterThan(2);
    assertThat(database.numbers("select n from pair")).containsExactly(2, 2);
  }

  private DataSource refusingCommits(int times) {
    return TDataSource.of(
        Database.intercepted(
            database.pool,
            (method, real) -> {
              if (method.equals("commit") && runs.incrementAndGet() <= times) {
                throw new SQLException("could not serialize access", "40001");
              }
            }));
  }

  @Test
  void aCommitThatFailsToSerializeIsTriedAgain() throws SQLException {
    assumeFalse(Database.IS_SQLITE, "It has no such error");
    DataSource source = refusingCommits(2);
    atomic(() -> add(source, 1));
    runs.set(0);
    atomicAsync(Runnable::run, () -> add(source, 2)).join();
    assertThat(runs).hasValue(3);
    assertBothHave(1, 2);
  }

  @Test
  void butOnlySoOftenAndNeverInABlockThatRunsOnce() {
    assumeTrue(Database.IS_H2, "The pauses take seconds, and are the same everywhere");
    DataSource source = refusingCommits(Integer.MAX_VALUE);
    assertThatThrownBy(() -> atomic(() -> add(source, 1)))
        .hasMessageContaining("refused the commit");
    assertThat(runs.getAndSet(0)).isEqualTo(31);
    assertThatThrownBy(() -> locking(() -> add(source, 1)))
        .hasMessageContaining("refused the commit");
    assertThat(runs).hasValue(1);
    assertThatThrownBy(
            () ->
                Transactor.named("brief")
                    .withTimeout(Duration.ofMillis(20))
                    .atomic(() -> add(source, 1)))
        .isInstanceOf(TransactionTimeoutException.class);
    assertBothHave();
  }
}
