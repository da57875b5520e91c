package dev.opaline.stm.sql;

import java.sql.Connection;
import java.sql.SQLException;
import java.util.ArrayList;
import java.util.List;
import javax.sql.DataSource;

/** Makes sure that a connection in an unknown state is never used again. */
public final class Eviction {
  private static final String HIKARI = "com.zaxxer.hikari";

  private interface Step {
    void run() throws SQLException, ReflectiveOperationException;
  }

  private Eviction() {}

  /**
   * Ends the connection's session, which rolls back what is left in it, and throws nothing. The
   * caller still closes what the pool has lent.
   *
   * <p>{@code abort} is JDBC's way, but does nothing on SQLite and H2, so the driver's own
   * connection is closed too. HikariCP would lend even that again, unless it is told.
   */
  public static void evict(Connection lent, DataSource pool, Throwable why) {
    List<Connection> layers = new ArrayList<>(List.of(lent));
    List<Connection> physical = new ArrayList<>(1);
    attempt(() -> layers.add(lent.getMetaData().getConnection()), why); // from under a wrapper
    attempt(() -> physical.add(innermost(lent)), why);
    attempt(() -> lent.abort(Runnable::run), why);
    physical.forEach(connection -> attempt(connection::close, why));
    layers.stream()
        .filter(layer -> layer != null && layer.getClass().getName().startsWith(HIKARI))
        .findFirst()
        .ifPresent(layer -> attempt(() -> tellHikari(layer, pool), why));
    System.getLogger(Eviction.class.getName())
        .log(
            System.Logger.Level.WARNING,
            "A connection was left in an unknown state, and has been closed for good",
            why);
  }

  @SuppressWarnings("ReferenceEquality") // the driver's own connection unwraps to itself
  private static Connection innermost(Connection lent) throws SQLException {
    Connection inner = lent;
    for (int layers = 0; layers < 8 && inner.unwrap(Connection.class) != inner; layers++) {
      inner = inner.unwrap(Connection.class);
    }
    return inner;
  }

  private static void tellHikari(Connection lent, DataSource pool)
      throws SQLException, ReflectiveOperationException {
    Class<?> type =
        Class.forName(HIKARI + ".HikariDataSource", false, lent.getClass().getClassLoader());
    type.getMethod("evictConnection", Connection.class).invoke(pool.unwrap(type), lent);
  }

  @SuppressWarnings("ReferenceEquality") // an exception cannot suppress itself
  private static void attempt(Step step, Throwable why) {
    try {
      step.run();
    } catch (SQLException
        | ReflectiveOperationException
        | RuntimeException
        | AbstractMethodError e) {
      if (e != why) {
        why.addSuppressed(e);
      }
    }
  }
}
