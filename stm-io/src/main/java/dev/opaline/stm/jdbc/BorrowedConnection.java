package dev.opaline.stm.jdbc;

import dev.opaline.stm.sql.Dialect;
import dev.opaline.stm.sql.Eviction;
import dev.opaline.stm.sql.WatchedTransaction;
import java.sql.Connection;
import java.sql.PreparedStatement;
import java.sql.ResultSet;
import java.sql.SQLException;
import java.sql.Statement;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Properties;
import javax.sql.DataSource;
import org.jspecify.annotations.Nullable;

/**
 * A connection that is borrowed from a pool, and all that must be put back before it is returned.
 */
final class BorrowedConnection {
  record Login(String user, String password) {
    @Override
    public String toString() {
      return user;
    }
  }

  /** Gives a setting its earlier value. */
  interface Undo {
    void run() throws SQLException;
  }

  final Connection connection;
  final WatchedTransaction watched;
  private final DataSource pool;
  private final List<Statement> statements = new ArrayList<>(2);
  private @Nullable Map<String, Undo> settings;
  private boolean autoCommitted;

  /** If not, nobody knows whether a transaction is open. */
  private boolean begun;

  BorrowedConnection(DataSource pool, @Nullable Login login) throws SQLException {
    this.pool = pool;
    connection = open(pool, login);
    watched = new WatchedTransaction(connection);
  }

  static Connection open(DataSource pool, @Nullable Login login) throws SQLException {
    return login == null ? pool.getConnection() : pool.getConnection(login.user, login.password);
  }

  void begin() throws SQLException {
    autoCommitted = connection.getAutoCommit();
    if (autoCommitted) {
      connection.setAutoCommit(false);
    }
    begun = true;
  }

  void opened(Statement statement) {
    statements.add(statement);
  }

  void closed(Statement statement) {
    int index = statements.lastIndexOf(statement);
    if (index >= 0) {
      statements.remove(index);
    }
  }

  /** Notes how to undo a change of the setting, unless an earlier change has done so. */
  void onReturn(String setting, Undo undo) {
    settings = settings == null ? new LinkedHashMap<>() : settings;
    settings.putIfAbsent(setting, undo);
  }

  /** Comes before a call of the connection that may be one of its setters. */
  void beforeCall(String method) throws SQLException {
    Connection c = connection;
    switch (method) {
      case "setReadOnly" -> keep(method, c.isReadOnly(), c::setReadOnly);
      case "setTransactionIsolation" ->
          keep(method, c.getTransactionIsolation(), c::setTransactionIsolation);
      case "setCatalog" -> keep(method, c.getCatalog(), c::setCatalog);
      case "setSchema" -> keepSchema();
      case "setHoldability" -> keep(method, c.getHoldability(), c::setHoldability);
      case "setTypeMap" -> keep(method, c.getTypeMap(), c::setTypeMap);
      case "setClientInfo" ->
          keep(method, (Properties) c.getClientInfo().clone(), c::setClientInfo);
      case "setNetworkTimeout" ->
          keep(method, c.getNetworkTimeout(), millis -> c.setNetworkTimeout(Runnable::run, millis));
      case "setShardingKey", "setShardingKeyIfValid" ->
          throw new IllegalStateException(
              "A sharding key could not be put back when the block ends, since JDBC cannot read it; use a data source for each shard");
      default -> {}
    }
  }

  /** On PostgreSQL, setting the schema replaces a whole list of them. */
  private void keepSchema() throws SQLException {
    if (watched.dialect() != Dialect.POSTGRESQL) {
      keep("setSchema", connection.getSchema(), connection::setSchema);
      return;
    }
    try (Statement query = connection.createStatement();
        ResultSet row = query.executeQuery("show search_path")) {
      row.next();
      keep("setSchema", row.getString(1), this::setSearchPath);
    }
  }

  private void setSearchPath(String path) throws SQLException {
    try (PreparedStatement set =
        connection.prepareStatement("select set_config('search_path', ?, false)")) {
      set.setString(1, path);
      set.execute();
    }
  }

  /** H2 keeps a statement's timeout in the session. */
  void beforeQueryTimeout(Statement statement) throws SQLException {
    keep(
        "setQueryTimeout",
        statement.getQueryTimeout(),
        seconds -> {
          try (Statement any = connection.createStatement()) {
            any.setQueryTimeout(seconds);
          }
        });
  }

  private interface Setter<T> {
    void set(T value) throws SQLException;
  }

  private <T> void keep(String setting, T value, Setter<T> setter) {
    onReturn(setting, () -> setter.set(value));
  }

  /**
   * Returns the connection, and throws nothing: the transaction's outcome is settled by now.
   *
   * @param rollsBack false if the transaction has been committed
   */
  void giveBack(boolean rollsBack) {
    try (connection) {
      try {
        if (!begun) {
          throw new SQLException("The transaction could not be begun");
        }
        if (rollsBack) {
          watched.rollback();
        }
        restore();
      } catch (Throwable t) {
        // Turning auto-commit on could commit, and the pool must not lend the connection again.
        Eviction.evict(connection, pool, t);
      }

    } catch (Throwable t) {
      log(t);
    }
  }

  private void restore() throws SQLException {
    for (Statement statement : statements) {
      statement.close();
    }
    if (autoCommitted) {
      connection.setAutoCommit(true);
    }
    if (settings != null) {
      for (Undo undo : settings.values()) {
        undo.run();
        if (!autoCommitted) {
          connection.commit(); // some setters are SQL, and begin a transaction
        }
      }
    }
  }

  private static void log(Throwable t) {
    System.getLogger(TDataSource.class.getName())
        .log(System.Logger.Level.WARNING, "A connection could not be returned in good order", t);
  }
}
