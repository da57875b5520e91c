package dev.opaline.stm.jdbc;

import static dev.opaline.stm.Threads.untilTrue;
import static org.assertj.core.api.Assertions.assertThat;
import static org.junit.jupiter.api.Assumptions.assumeFalse;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import com.zaxxer.hikari.HikariDataSource;
import java.io.File;
import java.lang.reflect.InvocationHandler;
import java.lang.reflect.InvocationTargetException;
import java.lang.reflect.Method;
import java.lang.reflect.Proxy;
import java.nio.file.Path;
import java.sql.Connection;
import java.sql.DriverManager;
import java.sql.ResultSet;
import java.sql.SQLException;
import java.sql.Statement;
import java.util.ArrayList;
import java.util.List;
import java.util.UUID;
import javax.sql.DataSource;

/**
 * An empty database for one test, behind HikariCP. The property {@code database.url} is empty for
 * H2, "sqlite", or the URL of a PostgreSQL or MariaDB server. It has a table {@code item(id)}, and
 * a table {@code tally(n)} of one row.
 */
public final class Database implements AutoCloseable {
  private static final String SERVER = System.getProperty("database.url", "");
  public static final boolean IS_H2 = SERVER.isEmpty();
  public static final boolean IS_SQLITE = SERVER.equals("sqlite");
  public static final boolean IS_POSTGRESQL = SERVER.startsWith("jdbc:postgresql:");
  public static final boolean IS_MARIADB = SERVER.startsWith("jdbc:mariadb:");

  private final String name = "test" + UUID.randomUUID().toString().replace("-", "");
  private final Path file = Path.of(System.getProperty("java.io.tmpdir"), name + ".db");
  public final String url = url();
  public final HikariDataSource pool = new HikariDataSource();

  /** Apart from the pool and from every block. */
  private final Connection own;

  public Database(int connections) {
    try {
      own = DriverManager.getConnection(url);
    } catch (SQLException e) {
      throw new AssertionError(e);
    }
    if (IS_POSTGRESQL) {
      execute("create schema " + name);
    }
    execute(
        "create table item(id int primary key)",
        "create table tally(n int)",
        "insert into tally values (0)");
    pool.setJdbcUrl(url);
    pool.setMaximumPoolSize(connections);
    pool.setMinimumIdle(0);
  }

  private String url() {
    if (IS_POSTGRESQL) {
      return SERVER + "&currentSchema=" + name + ",public";
    }
    if (IS_MARIADB) {
      return SERVER.replace("/?", "/" + name + "?")
          + "&createDatabaseIfNotExist=true&allowMultiQueries=true";
    }
    return IS_SQLITE
        ? "jdbc:sqlite:" + file + "?busy_timeout=60000&synchronous=OFF&foreign_keys=true"
        : "jdbc:h2:mem:" + name + ";USER=sa;LOCK_TIMEOUT=100000";
  }

  /** Skips a test in which two transactions write at once, as SQLite's never do. */
  public static void assumeRowLocks() {
    assumeFalse(IS_SQLITE, "SQLite has one writer at a time");
  }

  /** Skips a test that has the database end a session. */
  public static void assumeSessions() {
    assumeFalse(IS_SQLITE, "SQLite has no sessions");
  }

  /**
   * Returns a statement that fails, and takes the whole transaction with it, except on H2. It is
   * for a transaction that has read the tally, and changed anything else.
   */
  public String statementThatUndoesAll() {

    if (IS_MARIADB) {
      execute("update tally set n = n + 1"); // error 1020, under innodb_snapshot_isolation
      return "update tally set n = 0";
    }
    return IS_SQLITE
        ? "insert or rollback into item values (-1), (-1)"
        : "insert into item values (-1), (-1)";
  }

  /** Has the commit of a transaction fail if it has inserted an item other than 0. */
  public void refuseCommits() {
    assumeTrue(IS_POSTGRESQL || IS_SQLITE, "The others defer no constraint");
    execute(
        "create unique index of_tally on tally(n)",
        "drop table item",
        "create table item(id int primary key references tally(n) deferrable initially deferred)");
  }

  public synchronized void execute(String... statements) {
    try (Statement statement = own.createStatement()) {
      for (String sql : statements) {
        statement.execute(sql);
      }
    } catch (SQLException e) {
      throw new AssertionError(e);
    }
  }

  public synchronized List<Integer> numbers(String query) {
    try (Statement statement = own.createStatement();
        ResultSet rows = statement.executeQuery(query)) {
      List<Integer> all = new ArrayList<>();
      while (rows.next()) {
        all.add(rows.getInt(1));
      }
      return all;
    } catch (SQLException e) {
      throw new AssertionError(e);
    }
  }

  public List<Integer> items() {
    return numbers("select id from item order by id");
  }

  public int tally() {
    return numbers("select n from tally").get(0);
  }

  public int lent() {
    return pool.getHikariPoolMXBean() == null
        ? 0
        : pool.getHikariPoolMXBean().getActiveConnections();
  }

  public void untilSomeoneWaitsForARow() {
    String waiting =
        IS_POSTGRESQL
            ? "select count(*) from pg_locks where not granted"
            : IS_MARIADB
                ? "select variable_value from information_schema.global_status where variable_name = 'innodb_row_lock_current_waits'"
                : "select count(*) from information_schema.sessions where blocker_id is not null";
    untilTrue(() -> numbers(waiting).get(0) > 0);
  }

  /** Has the server end this connection's session. */
  public void kill(Connection victim) throws SQLException {
    try (Statement statement = victim.createStatement();
        ResultSet row =
            statement.executeQuery(
                IS_POSTGRESQL
                    ? "select pg_backend_pid()"
                    : IS_MARIADB ? "select connection_id()" : "select session_id()")) {
      row.next();
      execute(
          (IS_POSTGRESQL
                  ? "select pg_terminate_backend(%d, 60000)"
                  : IS_MARIADB ? "kill %d" : "call abort_session(%d)")
              .formatted(row.getInt(1)));
    }
  }

  /** On PostgreSQL: has the commit of a new item run this statement. */
  public void atCommit(String statement) {
    execute(
        "create function late() returns trigger language plpgsql as $$ begin "
            + statement
            + "; return null; end $$;"
            + " create constraint trigger late after insert on item initially deferred for each row execute function late()");
  }

  /** Runs before or in place of a call of a connection. */
  public interface Interceptor {
    void before(String method, Connection real) throws SQLException;
  }

  /** A data source whose connections show each call to the interceptor first. */
  public static DataSource intercepted(DataSource source, Interceptor interceptor) {
    return proxy(
        DataSource.class,
        (unused, method, arguments) -> {
          Object result = invoke(source, method, arguments);
          return result instanceof Connection real ? intercepted(real, interceptor) : result;
        });
  }

  private static Connection intercepted(Connection real, Interceptor interceptor) {
    return proxy(
        Connection.class,
        (unused, method, arguments) -> {
          interceptor.before(method.getName(), real);
          return invoke(real, method, arguments);
        });
  }

  /** Commits go through, but the answer is lost. */
  public DataSource losingAnswers() {
    return intercepted(
        pool,
        (method, real) -> {
          if (method.equals("commit")) {
            real.commit();
            throw new SQLException("Connection reset", "08006");
          }
        });
  }

  public static <T> T proxy(Class<T> type, InvocationHandler handler) {
    return type.cast(
        Proxy.newProxyInstance(
            Database.class.getClassLoader(),
            new Class<?>[] {type},
            (self, method, arguments) ->
                method.getName().equals("equals")
                    ? self == arguments[0]
                    : handler.invoke(self, method, arguments)));
  }

  public static Object invoke(Object target, Method method, Object[] arguments) throws Throwable {
    try {
      return method.invoke(target, arguments);
    } catch (InvocationTargetException e) {
      throw e.getCause();
    }
  }

  /** Fails if a connection has not come back. */
  @Override
  public void close() throws SQLException {
    int lent = lent();
    pool.close();
    try (own) {
      if (IS_POSTGRESQL || IS_MARIADB) {
        execute("drop schema " + name + (IS_POSTGRESQL ? " cascade" : ""));
      }
    }
    for (String suffix : List.of("", "-journal", "-wal", "-shm")) {
      var unused = new File(file + suffix).delete();
    }
    assertThat(lent).as("connections that were not returned").isZero();
  }
}
