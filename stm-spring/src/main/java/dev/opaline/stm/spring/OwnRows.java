package dev.opaline.stm.spring;

import dev.opaline.stm.sql.SqlErrors;
import java.sql.SQLException;
import java.util.ArrayList;
import java.util.Collection;
import java.util.IdentityHashMap;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;
import org.springframework.transaction.PlatformTransactionManager;
import org.springframework.transaction.support.ResourceHolderSupport;
import org.springframework.transaction.support.ResourceTransactionManager;
import org.springframework.transaction.support.TransactionSynchronizationManager;

/**
 * A transaction that the delegate has just begun, with what it has bound to the thread for that.
 */
final class OwnRows implements Rows {
  private final PlatformTransactionManager delegate;
  private final Collection<Object> ofOthers;
  private final IdentityHashMap<Object, Object> bound = new IdentityHashMap<>(4);
  final List<WatchedConnection> connections = new ArrayList<>(1);
  final List<JpaTransaction> sessions = new ArrayList<>(1);

  @SuppressWarnings("ReferenceEquality") // the very resource
  OwnRows(PlatformTransactionManager delegate, Map<Object, Object> boundBefore) {
    this.delegate = delegate;
    ofOthers = boundBefore.values();
    Object reused = resourceOf(delegate); // an open session in view, for one
    TransactionSynchronizationManager.getResourceMap()
        .forEach(
            (key, resource) -> {
              if (resource != boundBefore.get(key) || resource == reused) {
                bound.put(key, resource);
              }
            });
  }

  /** What is bound to the thread for this manager, if anything. */
  static @Nullable Object resourceOf(PlatformTransactionManager manager) {
    return manager instanceof ResourceTransactionManager known
        ? TransactionSynchronizationManager.getResource(known.getResourceFactory())
        : null;
  }

  @Override
  @SuppressWarnings("ReferenceEquality") // the very manager
  public boolean belongTo(PlatformTransactionManager manager) {
    return manager == delegate || bound.containsValue(resourceOf(manager));
  }

  @Override
  public void begin(MemoryBlock block) {
    if (Libraries.HAS_JPA) {
      bound.values().forEach(resource -> JpaTransaction.addIfOne(resource, sessions));
    }
    if (Libraries.HAS_JDBC) {
      bound.forEach(
          (key, resource) -> WatchedConnection.addIfOne(key, resource, sessions, connections));
    }
    watch(block);
  }

  /** Has the connections serve this block. */
  void watch(MemoryBlock block) {
    for (WatchedConnection connection : connections) {
      connection.watch(block);
    }
  }

  /** For a transaction that has ended, where the mark would only stop a later method in silence. */
  void clearRollbackOnly() {
    for (Object resource : bound.values()) {
      if (resource instanceof ResourceHolderSupport holder) {
        holder.resetRollbackOnly();
      }
    }
  }

  @Override
  public void giveSavepointToNestedBlock() {
    for (WatchedConnection connection : connections) {
      connection.giveSavepointToNestedBlock();
    }
  }

  @Override
  public void requireSound() {
    for (JpaTransaction session : sessions) {
      session.requireSound();
    }
    for (WatchedConnection connection : connections) {
      connection.requireSound();
    }
    if (connections.isEmpty() && Libraries.HAS_JDBC) {
      WatchedConnection.requireOthersSound(ofOthers); // under JTA they are bound as they are needed
    }
  }

  @Override
  public void beforeCommit(Runnable lastCheck) {
    for (JpaTransaction session : sessions) {
      session.beforeCommit(lastCheck);
    }
    for (WatchedConnection connection : connections) {
      connection.beforeCommit(lastCheck);
    }
  }

  @Override
  public void markRollbackOnly() {
    for (JpaTransaction session : sessions) {
      session.markRollbackOnly();
    }
  }

  @Override
  public boolean haveCommitted() {
    return sessions.size() == 1 && sessions.get(0).hasCommitted();
  }

  @Override
  public void end(boolean committed) {
    for (WatchedConnection connection : connections) {
      connection.end(committed);
    }
  }

  @Override
  public boolean isOutcomeUnknown(Throwable failure, boolean rolledBack) {
    if (sessions.size() == 1 && sessions.get(0).hasSentNoCommit()) {
      return false;
    }
    for (WatchedConnection connection : connections) {
      if (connection.hasSeenCommitFail()) {
        return connection.isOutcomeUnknown();
      }
    }
    List<SQLException> ofDatabase = Outcomes.sqlCausesOf(failure);
    if (ofDatabase.isEmpty()) {
      return sessions.isEmpty()
          ? !rolledBack
          : sessions.stream().anyMatch(JpaTransaction::hasSentCommit);
    }
    return connections.size() == 1
        ? !connections.get(0).isRefusal(ofDatabase.get(0))
        : ofDatabase.stream().noneMatch(e -> SqlErrors.isRefusal(e, false));
  }
}
