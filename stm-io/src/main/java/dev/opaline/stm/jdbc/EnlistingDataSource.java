package dev.opaline.stm.jdbc;

import dev.opaline.stm.engine.Call;
import dev.opaline.stm.engine.Transaction;
import java.io.PrintWriter;
import java.sql.Connection;
import java.sql.SQLException;
import java.sql.SQLFeatureNotSupportedException;
import java.util.logging.Logger;
import javax.sql.DataSource;
import org.jspecify.annotations.Nullable;

/** The data source that users get. */
@SuppressWarnings("try") // closing throws whatever the pool does
final class EnlistingDataSource implements DataSource, AutoCloseable {
  private final DataSource pool;

  EnlistingDataSource(DataSource pool) {
    this.pool = pool;
  }

  @Override
  public Connection getConnection() throws SQLException {
    return connect(null);
  }

  @Override
  public Connection getConnection(String user, String password) throws SQLException {
    return connect(new BorrowedConnection.Login(user, password));
  }

  private Connection connect(BorrowedConnection.@Nullable Login login) throws SQLException {
    Transaction tx = Transaction.runningOrNull();
    if (tx != null) {
      return Enlistment.of(tx, pool).connect(login);
    }
    // A change that is being prepared still belongs to the block's database transaction.
    Transaction committing = Transaction.active();
    if (committing == null) {
      return BorrowedConnection.open(pool, login);
    }
    Enlistment enlisted = Enlistment.of(committing, pool);
    if (enlisted.isAtWork()) {
      return enlisted.connect(login);
    }
    Call call = Enlistment.RUNNER.callOf(committing);
    if (call.isPreparing() && !call.limits().holdsOutsideLocks()) {
      throw new IllegalStateException(
          "A change that is being prepared cannot begin the block's database transaction; call getConnection() in the block first");
    }
    return BorrowedConnection.open(pool, login);
  }

  @Override
  public PrintWriter getLogWriter() throws SQLException {
    return pool.getLogWriter();
  }

  @Override
  public void setLogWriter(PrintWriter out) throws SQLException {
    pool.setLogWriter(out);
  }

  @Override
  public int getLoginTimeout() throws SQLException {
    return pool.getLoginTimeout();
  }

  @Override
  public void setLoginTimeout(int seconds) throws SQLException {
    pool.setLoginTimeout(seconds);
  }

  @Override
  public Logger getParentLogger() throws SQLFeatureNotSupportedException {
    return pool.getParentLogger();
  }

  @Override
  public <T> T unwrap(Class<T> type) throws SQLException {
    return type.isInstance(this)
        ? type.cast(this)
        : type.isInstance(pool) ? type.cast(pool) : pool.unwrap(type);
  }

  @Override
  public boolean isWrapperFor(Class<?> type) throws SQLException {
    return type.isInstance(this) || type.isInstance(pool) || pool.isWrapperFor(type);
  }

  @Override
  public void close() throws Exception {
    if (pool instanceof AutoCloseable closeable) {
      closeable.close();
    }
  }

  @Override
  public String toString() {
    return "TDataSource[" + pool + "]";
  }
}
