package dev.opaline.stm.jdbc;

import static dev.opaline.stm.Stm.atomic;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.assertj.core.api.Assertions.catchThrowable;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import dev.opaline.stm.StmException;
import dev.opaline.stm.Transactor;
import java.sql.Connection;
import java.sql.DriverManager;
import java.sql.ResultSet;
import java.sql.SQLException;
import java.sql.Statement;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import javax.sql.DataSource;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** What a block may do with its connection, in what state that goes back, and what if it breaks. */
class ConnectionsTest extends WithDatabase {
  private interface Use {
    void of(Connection connection) throws SQLException;
  }

  @Test
  void nothingButTheBlockEndsTheTransaction() throws SQLException {
    List<Use> misuses =
        List.of(
            Connection::commit,
            Connection::rollback,
            c -> c.setAutoCommit(true),
            c -> c.setTransactionIsolation(Connection.TRANSACTION_SERIALIZABLE),
            c -> c.createStatement().getConnection().commit(),
            c ->
                c.createStatement()
                    .executeQuery("select 1")
                    .getStatement()
                    .getConnection()
                    .commit(),
            c -> c.getMetaData().getConnection().commit(),
            c -> c.unwrap(Connection.class).commit(),
            c -> c.createStatement().execute("/* now */ -- at last\n COMMIT"),
            c -> c.createStatement().addBatch("update tally set n = 1; commit;"),
            c -> c.prepareStatement("rollback"),
            c -> c.prepareStatement("begin;"),
            c -> c.prepareStatement("START TRANSACTION read write"),
            c -> c.prepareStatement("lock tables item write"),
            c -> c.setShardingKey(null));
    for (Use misuse : misuses) {
      assertThatThrownBy(
              () ->
                  atomic(
                      () -> {
                        add(1);
                        misuse.of(db.getConnection());
                      }))
          .isInstanceOf(IllegalStateException.class);
    }
    atomic(
        () -> {
          db.getConnection().setAutoCommit(false);
          add(2);
          run(db, "select '; commit'");
        });
    assertBothHave(2);
  }

  @Test
  void aChangeOfTheSchemaIsUndoneOrRefused() {
    assertThatThrownBy(
            () ->
                atomic(
                    () -> {
                      add(1);
                      run(db, "create table other(n int)");
                      throw new ArithmeticException();
                    }))
        .isInstanceOf(
            Database.IS_POSTGRESQL || Database.IS_SQLITE
                ? ArithmeticException.class
                : IllegalStateException.class);
    assertBothHave();
  }

  @Test
  void aHandleIsOfNoUseAfterItsBlock() throws SQLException {
    Statement stale = atomic(() -> db.getConnection().createStatement());
    Connection connection = atomic(() -> db.getConnection());

    assertThat(stale.isClosed()).isTrue();
    assertThat(connection.isClosed()).isTrue();
    assertThatThrownBy(() -> stale.execute("select 1")).hasMessageContaining("outside the block");
    assertThatThrownBy(() -> atomic(() -> connection.createStatement()))
        .hasMessageContaining("outside the block");
  }

  /** HikariCP tidies up by itself, so this pool lends one connection and does nothing else. */
  @ParameterizedTest
  @CsvSource({"true,true", "true,false", "false,true", "false,false"})
  void aConnectionGoesBackAsItCame(boolean autoCommit, boolean commits) throws SQLException {
    try (Connection real = DriverManager.getConnection(database.url)) {
      real.setAutoCommit(autoCommit);
      List<Statement> made = new ArrayList<>();
      Connection lent =
          Database.proxy(
              Connection.class,
              (self, method, arguments) -> {
                Object result =
                    method.getName().equals("close")
                        ? null
                        : Database.invoke(real, method, arguments);
                if (result instanceof Statement statement) {
                  made.add(statement);
                }
                return result;
              });
      DataSource bare =
          TDataSource.of(Database.proxy(DataSource.class, (self, method, arguments) -> lent));
      List<Object> before = settingsOf(real);

      Throwable thrown =
          catchThrowable(
              () ->
                  Transactor.named("timed")
                      .withTimeout(Duration.ofSeconds(50))
                      .atomic(
                          () -> {
                            Connection connection = bare.getConnection();
                            connection.setTransactionIsolation(Connection.TRANSACTION_SERIALIZABLE);
                            add(bare, 1);
                            connection.setSchema(
                                Database.IS_POSTGRESQL ? "public" : "INFORMATION_SCHEMA");
                            connection.prepareStatement("select 1").executeQuery();
                            connection.createStatement().setQueryTimeout(7);
                            assertThat(commits).isTrue();
                          }));

      assertThat(thrown == null).as("%s", thrown).isEqualTo(commits);
      assertThat(settingsOf(real)).isEqualTo(before);
      assertThat(made).isNotEmpty().allSatisfy(each -> assertThat(each.isClosed()).isTrue());
      assertThat(database.items()).hasSize(commits ? 1 : 0);
    }
  }

  private static List<Object> settingsOf(Connection c) throws SQLException {
    try (Statement statement = c.createStatement();
        ResultSet row =
            statement.executeQuery(
                Database.IS_POSTGRESQL
                    ? "select current_setting('lock_timeout') || current_setting('search_path')"
                    : Database.IS_H2
                        ? "select lock_timeout()"
                        : Database.IS_SQLITE
                            ? "pragma busy_timeout"
                            : "select @@max_statement_time")) {
      row.next();
      return List.of(
          c.getAutoCommit(),
          c.getTransactionIsolation(),
          String.valueOf(c.getSchema()),
          statement.getQueryTimeout(),
          row.getString(1));
    } finally {
      if (!c.getAutoCommit()) {
        c.rollback();
      }
    }
  }

  @Test
  void aFailedRollbackIsNotFollowedByACommit() {
    DataSource stubborn =
        TDataSource.of(
            Database.intercepted(
                database.pool,
                (method, real) -> {
                  if (method.equals("rollback")) {
                    throw new SQLException("Not now");
                  }
                }));
    assertThatThrownBy(
            () ->
                atomic(
                    () -> {
                      add(stubborn, 1);
                      throw new ArithmeticException();
                    }))
        .isInstanceOf(ArithmeticException.class);
    assertBothHave();
  }

  @Test
  void aFailureToReturnTheConnectionUndoesNoCommit() throws SQLException {
    DataSource clumsy =
        TDataSource.of(
            Database.intercepted(
                database.pool,
                (method, real) -> {
                  if (method.equals("close")) {
                    real.close();
                    throw new SQLException("Dropped");
                  }
                }));
    atomic(() -> add(clumsy, 1));
    assertBothHave(1);
  }

  @Test
  void aConstraintThatFailsAtTheCommitUndoesMemory() {
    database.refuseCommits();

    assertThatThrownBy(() -> atomic(() -> add(1)))
        .isInstanceOf(StmException.class)
        .hasMessageContaining("refused the commit");
    assertBothHave();
  }

  @Test
  void aConnectionThatIsKilledBeforeTheCommitCommitsNothing() throws SQLException {
    Database.assumeSessions();
    assertThatThrownBy(
            () ->
                atomic(
                    () -> {
                      add(1);
                      database.kill(db.getConnection());
                    }))
        .isInstanceOf(StmException.class);
    assertBothHave();
  }

  @Test
  void aConnectionThatIsKilledDuringTheCommitLeavesTheOutcomeUnknown() {
    assumeTrue(Database.IS_POSTGRESQL);
    database.atCommit("perform pg_terminate_backend(pg_backend_pid()), pg_sleep(60)");
    assertUnknown(db);
  }

  @Test
  void soDoesALostAnswer() {
    assertUnknown(TDataSource.of(database.losingAnswers()));
    assertThat(database.items()).containsExactly(1);
  }

  private void assertUnknown(DataSource source) {
    assertThatThrownBy(() -> atomic(() -> add(source, 1)))
        .isInstanceOf(StmException.class)
        .hasMessageContaining("unknown")
        .cause()
        .isInstanceOfSatisfying(
            SQLException.class, e -> assertThat(e.getSQLState()).isEqualTo("08007"));
    assertThat(items.get()).isEmpty();
  }

  @Test
  void anExhaustedPoolCommitsNothing() throws SQLException {
    database.pool.setMaximumPoolSize(1);
    database.pool.setConnectionTimeout(1_000);
    try (Connection only = database.pool.getConnection()) {

      assertThatThrownBy(() -> atomic(() -> add(1))).isInstanceOf(SQLException.class);
      assertThatThrownBy(
              () ->
                  atomic(
                      () -> {
                        assertThatThrownBy(() -> add(2)).isInstanceOf(SQLException.class);
                      }))
          .isInstanceOf(StmException.class);
      assertThat(only.isClosed()).isFalse();
    }
    atomic(() -> add(3));
    assertBothHave(3);
  }
}
