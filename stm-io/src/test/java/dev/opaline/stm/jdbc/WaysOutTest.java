package dev.opaline.stm.jdbc;

import static dev.opaline.stm.Stm.atomic;
import static dev.opaline.stm.Stm.locking;
import static dev.opaline.stm.Stm.orElse;
import static dev.opaline.stm.Stm.retry;
import static dev.opaline.stm.Threads.inParallel;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.assertj.core.api.Assertions.catchThrowable;
import static org.junit.jupiter.api.Assumptions.assumeFalse;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import dev.opaline.stm.StmException;
import dev.opaline.stm.TCounter;
import dev.opaline.stm.TransactionTimeoutException;
import dev.opaline.stm.Transactor;
import java.sql.Connection;
import java.sql.DriverManager;
import java.sql.SQLException;
import java.sql.Savepoint;
import java.sql.Statement;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import javax.sql.DataSource;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/**
 * However the database's transaction ends or goes back, memory does too, or the call is refused.
 */
class WaysOutTest extends WithDatabase {
  /** Fails if a block's rows commit one by one. */
  private void assertLaterBlocksAreAtomic(DataSource source) throws SQLException {
    for (int id = 10; id < 13; id++) {
      int own = id;
      assertThatThrownBy(
              () ->
                  atomic(
                      () -> {
                        add(source, own);
                        throw new ArithmeticException();
                      }))
          .isInstanceOf(ArithmeticException.class);
    }
    atomic(() -> add(source, 20));
    assertBothHave(20);
  }

  @ParameterizedTest
  @ValueSource(strings = {"rollback", "setAutoCommit"})
  void aConnectionWhoseRollbackOrBeginFailsIsNeverUsedAgain(String failing) throws SQLException {
    database.pool.setMaximumPoolSize(1);
    List<Connection> spoilt = new ArrayList<>();
    DataSource source =
        TDataSource.of(
            Database.intercepted(
                database.pool,
                (method, real) -> {
                  if (method.equals(failing) && spoilt.isEmpty()) {
                    spoilt.add(real.unwrap(Connection.class));
                    throw new SQLException("Not now");
                  }
                }));
    assertThatThrownBy(
            () ->
                atomic(
                    () -> {
                      add(source, 1);
                      throw new SQLException("Undone");
                    }))
        .isInstanceOf(SQLException.class);

    assertThat(spoilt.get(0).isClosed()).isTrue();
    assertLaterBlocksAreAtomic(source);
  }

  @Test
  void aFailureThatUndoesAllIsNotMadeUpForAndSpoilsNoConnection() throws SQLException {
    assumeFalse(Database.IS_POSTGRESQL, "A savepoint does make up for it there");
    database.pool.setMaximumPoolSize(1);
    assumeFalse(Database.IS_H2, "H2 does that only in a deadlock");
    Throwable thrown =
        catchThrowable(
            () ->
                locking(
                    () -> {
                      add(1);
                      run(db, "select n from tally");
                      String fatal = database.statementThatUndoesAll();
                      assertThatThrownBy(() -> atomic(() -> run(db, fatal)))
                          .isInstanceOf(SQLException.class);
                      assertThatThrownBy(() -> add(2))
                          .hasMessageContaining("let the exception leave");
                    }));
    assertThat(thrown).isInstanceOf(StmException.class);
    assertLaterBlocksAreAtomic(db);
  }

  @Test
  void aConnectionThatAnotherUserHasSpoiltIsPutRight() throws SQLException {
    assumeTrue(Database.IS_SQLITE);
    database.pool.setMaximumPoolSize(1);
    database.pool.setAutoCommit(false);
    try (Connection other = database.pool.getConnection()) {
      run(other.unwrap(Connection.class), "rollback");
    }
    assertLaterBlocksAreAtomic(db);
  }

  private static void run(Connection connection, String sql) throws SQLException {
    try (Statement statement = connection.createStatement()) {
      statement.execute(sql);
    }
  }

  @Test
  void aCommitInTheMiddleOfAScriptIsRefused() {
    assertThatThrownBy(
            () ->
                atomic(
                    () -> {
                      add(1);
                      run(
                          db,
                          "insert into item values (2); /* ; */ COMMIT; insert into item values (3)");
                    }))
        .isInstanceOf(IllegalStateException.class)
        .hasMessageContaining("commits by returning");
    assertBothHave();
  }

  @Test
  void workOnTheDriversOwnConnectionIsUndoneWithItsBranch() throws SQLException {
    Class<? extends Connection> ofDriver;
    try (Connection any = DriverManager.getConnection(database.url)) {
      ofDriver = any.getClass();
    }
    atomic(
        () -> {
          add(1);
          Connection own = db.getConnection().unwrap(ofDriver);
          orElse(
              () -> {
                run(own, "insert into item values (2)");
                retry();
              },
              () -> add(3));
        });
    assertBothHave(1, 3);
  }

  @Test
  void goingBackToASavepointPastAWriteIsRefusedEvenIfThatIsSwallowed() throws SQLException {
    assertThatThrownBy(
            () ->
                atomic(
                    () -> {
                      Savepoint savepoint = db.getConnection().setSavepoint();
                      add(1);
                      assertThatThrownBy(() -> db.getConnection().rollback(savepoint))
                          .hasMessageContaining("nested atomic");
                    }))
        .isInstanceOf(StmException.class);
    atomic(
        () -> {
          add(2);
          Savepoint savepoint = db.getConnection().setSavepoint();
          undone(() -> add(3));
          run(db, "insert into item values (4)");
          db.getConnection().rollback(savepoint);
        });
    assertBothHave(2);
  }

  @Test
  void aCommitThatWaitsForAReaderEndsAtTheBlocksTimeout() throws SQLException {
    assumeTrue(Database.IS_SQLITE);
    try (Connection reader = DriverManager.getConnection(database.url)) {
      reader.setAutoCommit(false);
      run(reader, "select n from tally");
      assertThatThrownBy(
              () ->
                  Transactor.named("brief")
                      .withTimeout(Duration.ofMillis(100))
                      .atomic(() -> add(1)))
          .isInstanceOf(TransactionTimeoutException.class);
    }
    assertLaterBlocksAreAtomic(db);
  }

  /** In this mode the driver takes the write lock as it begins, and again after each commit. */
  @Test
  void sqlitesImmediateModeLosesNothingWhenTheDatabaseIsBusy() {
    assumeTrue(Database.IS_SQLITE);
    database.pool.setJdbcUrl(
        database.url.replace("60000", "1") + "&transaction_mode=IMMEDIATE&journal_mode=WAL");
    database.execute("pragma journal_mode = WAL");
    TCounter added = new TCounter();
    inParallel(
        8,
        thread -> {
          for (int i = 0; i < 40; i++) {
            var unused =
                catchThrowable(
                    () ->
                        atomic(
                            () -> {
                              run(db, "update tally set n = n + 1");
                              added.add(1);
                            }));
          }
        });
    assertThat(added.sum()).isPositive().isEqualTo(database.tally());
  }
}
