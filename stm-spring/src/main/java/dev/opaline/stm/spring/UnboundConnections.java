package dev.opaline.stm.spring;

import dev.opaline.stm.sql.EnlistingSources;
import java.sql.Connection;
import java.sql.SQLException;
import javax.sql.DataSource;
import org.springframework.jdbc.CannotGetJdbcConnectionException;
import org.springframework.jdbc.datasource.ConnectionHandle;
import org.springframework.jdbc.datasource.ConnectionHolder;
import org.springframework.jdbc.datasource.DataSourceUtils;
import org.springframework.transaction.support.TransactionSynchronization;
import org.springframework.transaction.support.TransactionSynchronizationManager;

/**
 * Even without a transaction, {@code JdbcTemplate} keeps its first connection for a whole scope, so
 * a block would not get its own from a {@code TDataSource}. This takes that connection's place, and
 * fetches one for each use.
 */
final class UnboundConnections implements TransactionSynchronization, ConnectionHandle {
  private final DataSource source;
  private final ConnectionHolder holder = new ConnectionHolder(this);

  private UnboundConnections(DataSource source) {
    this.source = source;
  }

  static void forThisScope() {
    for (DataSource source : EnlistingSources.all()) {
      if (!TransactionSynchronizationManager.hasResource(source)) {
        UnboundConnections unbound = new UnboundConnections(source);
        unbound.holder.setSynchronizedWithTransaction(true); // so a new transaction gets its own
        TransactionSynchronizationManager.registerSynchronization(unbound);
        unbound.resume();
      }
    }
  }

  @Override
  public Connection getConnection() {
    try {
      return source.getConnection();
    } catch (SQLException e) {
      holder.released();
      throw new CannotGetJdbcConnectionException("Failed to obtain JDBC Connection", e);
    } catch (RuntimeException | Error e) {
      holder.released();
      throw e;
    }
  }

  @Override
  public void releaseConnection(Connection connection) {
    DataSourceUtils.releaseConnection(connection, null);
  }

  @Override
  public void suspend() {
    TransactionSynchronizationManager.unbindResourceIfPossible(source);
  }

  @Override
  public void resume() {
    TransactionSynchronizationManager.bindResource(source, holder);
  }

  @Override
  public void afterCompletion(int status) {
    suspend();
    holder.reset();
    holder.released(); // closes one that was never given back
  }
}
