package dev.opaline.stm.jdbc;

import static dev.opaline.stm.Threads.untilTrue;
import static org.assertj.core.api.Assertions.assertThat;

import com.zaxxer.hikari.HikariDataSource;
import java.lang.reflect.InvocationHandler;
import java.lang.reflect.InvocationTargetException;
import java.lang.reflect.Method;
import java.lang.reflect.Proxy;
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
 * An empty database for one test, behind HikariCP: embedded H2, or a schema on the PostgreSQL
 * server that the property {@code database.url} names. It has a table {@code item(id)}, and a table
 * {@code tally(n)} of one row.
 */
public final class Database implements AutoCloseable {
  private static final String SERVER = System.getProperty("database.url", "");
  public static final boolean IS_POSTGRESQL = !SERVER.isEmpty();

  private final String name = "test" + UUID.randomUUID().toString().replace("-", "");
  public final String url =
      IS_POSTGRESQL
          ? SERVER + "&currentSchema=" + name + ",public"
          : "jdbc:h2:mem:" + name + ";LOCK_TIMEOUT=100000";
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
        "create table item(id int primary key); create table tally(n int); insert into tally values (0)");
    pool.setJdbcUrl(url);
    pool.setMaximumPoolSize(connections);
    pool.setMinimumIdle(0);
  }

  public void execute(String sql) {
    try (Statement statement = own.createStatement()) {
      statement.execute(sql);
    } catch (SQLException e) {
      throw new AssertionError(e);
    }
  }

  public List<Integer> numbers(String query) {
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
            : "select count(*) from information_schema.sessions where blocker_id is not null";
    untilTrue(() -> numbers(waiting).get(0) > 0);
  }

  /** Has the server end this connection's session. */
  public void kill(Connection victim) throws SQLException {
    try (Statement statement = victim.createStatement();
        ResultSet row =
            statement.executeQuery(
                IS_POSTGRESQL ? "select pg_backend_pid()" : "select session_id()")) {
      row.next();
      execute(
          (IS_POSTGRESQL ? "select pg_terminate_backend(%d, 60000)" : "call abort_session(%d)")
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
      if (IS_POSTGRESQL) {
        execute("drop schema " + name + " cascade");
      }
    }
    assertThat(lent).as("connections that were not returned").isZero();
  }
}
