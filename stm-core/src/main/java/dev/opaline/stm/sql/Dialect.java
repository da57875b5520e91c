package dev.opaline.stm.sql;

import java.lang.reflect.Method;
import java.sql.Connection;
import java.sql.ResultSet;
import java.sql.SQLException;
import java.sql.Statement;
import java.util.Optional;
import java.util.concurrent.TimeUnit;
import java.util.regex.Pattern;

/** How to ask each kind of database about its transaction, which JDBC has no call for. */
public enum Dialect {
  /** After any failed statement, its {@code commit} rolls back and returns normally. */
  POSTGRESQL {
    @Override
    void requireNotAborted(Connection connection) throws SQLException {
      if (!isKnownToBeSound(connection)) {
        execute(connection, "select 1");
      }
    }
  },

  /** And MySQL. Some failures undo all, and the next statement then begins a new transaction. */
  MARIADB(
      "(check (table|view)|reset|backup|install|uninstall|change master|set (password|default role))\\b.*",
      "((create( or replace)?|drop) temporary table|drop (temporary sequence|prepare)|analyze( format \\w+)? (select|with|insert|replace|update|delete))\\b.*") {
    /** "Record has changed since last read", under snapshot isolation. */
    private static final int RECORD_CHANGED = 1020;

    /** MySQL's driver gives it the state of a deadlock. */
    private static final int LOCK_WAIT_TIMEOUT = 1205;

    @Override
    boolean hasEnded(Connection connection) {
      try {
        return number(connection, "select @@in_transaction") == 0;
      } catch (SQLException e) {
        return false; // MySQL has no such variable; and a broken connection fails at the commit
      }
    }

    @Override
    boolean isConflict(SQLException e, Connection connection, long nanos) {
      return e.getErrorCode() == RECORD_CHANGED
          || (e.getErrorCode() != LOCK_WAIT_TIMEOUT && super.isConflict(e, connection, nanos));
    }
  },

  /**
   * Some failures undo all, and its driver does not notice, so later statements commit one by one.
   */
  SQLITE {
    /** It also begins a transaction if there is none, which puts the driver right again. */
    @Override
    boolean hasEnded(Connection connection) {
      try {
        if (connection.getAutoCommit()) {
          return false;
        }
        execute(connection, "begin");
        return true;
      } catch (SQLException e) {
        return false;
      }
    }

    /** Where waiting could only end in a deadlock, it reports "busy" without the wait. */
    @Override
    boolean isConflict(SQLException e, Connection connection, long nanos) {
      try {
        long patience = isBusy(e) ? number(connection, "pragma busy_timeout") : -1;
        return patience == 0 || TimeUnit.NANOSECONDS.toMillis(nanos) < patience / 2;
      } catch (SQLException broken) {
        return false;
      }
    }
  },

  /** Only the settings that are named here can be changed without a commit. */
  H2(
      "(declare(?!.* transactional\\b)|script|prepare|deallocate)\\b.*|set (?!@|(autocommit|schema|schema_search_path|search_path|names|catalog|lock_timeout|query_timeout|statement_timeout|time zone|throttle|lazy_query_execution|non_keywords|variable_binary|trace_level_\\w+|retention_time|write_delay|truncate_large_length|binary_collation|uuid_collation|cluster)\\b).*",
      ".* temp(orary)? table .* transactional\\b.*|(create|alter) sequence\\b.*|alter table .*set referential_integrity\\b.*"),

  OTHER;

  /** The JDBC driver of PostgreSQL keeps the state that the server sends with every answer. */
  private static final ClassValue<Optional<Method>> TRANSACTION_STATE =
      new ClassValue<>() {
        @Override
        protected Optional<Method> computeValue(Class<?> connection) {
          try {
            return Optional.of(
                Class.forName(
                        "org.postgresql.core.BaseConnection", false, connection.getClassLoader())
                    .getMethod("getTransactionState"));
          } catch (ReflectiveOperationException e) {
            return Optional.empty();
          }
        }
      };

  @SuppressWarnings("ImmutableEnumChecker") // a pattern is immutable
  private final Pattern committing;

  @SuppressWarnings("ImmutableEnumChecker") // the same
  private final Pattern spared;

  Dialect() {
    this("(?!)", "(?!)"); // which match nothing
  }

  /** The patterns of {@link #commitsAt} and of {@link #definesWithoutCommit}. */
  Dialect(String committing, String spared) {
    this.committing = Pattern.compile(committing);
    this.spared = Pattern.compile(spared);
  }

  static Dialect of(Connection connection) throws SQLException {
    return switch (String.valueOf(connection.getMetaData().getDatabaseProductName())) {
      case "PostgreSQL" -> POSTGRESQL;
      case "MariaDB", "MySQL" -> MARIADB;
      case "SQLite" -> SQLITE;
      case "H2" -> H2;
      default -> OTHER;
    };
  }

  /** Whether it commits at this statement, though that is no change of the schema. */
  boolean commitsAt(String statement) {
    return committing.matcher(statement).matches();
  }

  /** Whether this statement is spared, though the database commits at others that begin alike. */
  boolean definesWithoutCommit(String statement) {
    return spared.matcher(statement).matches();
  }

  /** Whether the database says that no transaction is open. False if it cannot be asked. */
  boolean hasEnded(Connection connection) {
    return false;
  }

  /** Throws if the transaction is open, but can only be rolled back. */
  void requireNotAborted(Connection connection) throws SQLException {}

  /**
   * Whether this reports a deadlock or a serialization failure.
   *
   * @param nanos how long the failed call took
   */
  boolean isConflict(SQLException e, Connection connection, long nanos) {
    return SqlErrors.saysRolledBack(e) && !SqlErrors.stateOf(e).matches("4000[23]");
  }

  /** Whether SQLite could not get a lock: SQLITE_BUSY or SQLITE_LOCKED, with any extension. */
  public boolean isBusy(SQLException e) {
    int code = e.getErrorCode() & 0xff;
    return this == SQLITE && (code == 5 || code == 6);
  }

  /** Without a round trip. */
  private static boolean isKnownToBeSound(Connection connection) {
    try {
      Method state = TRANSACTION_STATE.get(connection.getClass()).orElse(null);
      return state != null
          && !String.valueOf(state.invoke(connection.unwrap(state.getDeclaringClass())))
              .equals("FAILED");
    } catch (ReflectiveOperationException | SQLException | RuntimeException e) {
      return false;
    }
  }

  public static void execute(Connection connection, String sql) throws SQLException {
    try (Statement statement = connection.createStatement()) {
      statement.execute(sql);
    }
  }

  /** The result of a query for one number. */
  public static long number(Connection connection, String query) throws SQLException {
    try (Statement statement = connection.createStatement();
        ResultSet row = statement.executeQuery(query)) {
      row.next();
      return (long) row.getDouble(1);
    }
  }
}
