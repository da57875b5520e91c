package dev.opaline.stm.spring;

import static java.util.Objects.requireNonNull;

import java.util.List;
import org.jspecify.annotations.Nullable;
import org.springframework.transaction.PlatformTransactionManager;

/**
 * A transaction that has ended, and that a listener's method has joined all the same. Spring may
 * commit that method's SQL or drop it, depending on the pool, and never writes its entities. So its
 * SQL is rolled back here if it fails. If it changes memory, its SQL is committed here too, and
 * entities are refused.
 */
final class FinishedRows implements Rows {
  private final OwnRows finished;
  private @Nullable MemoryBlock block;
  private List<RejoinedConnection> connections = List.of();

  FinishedRows(OwnRows finished) {
    this.finished = finished;
  }

  @Override
  public boolean belongTo(PlatformTransactionManager manager) {
    return finished.belongTo(manager);
  }

  @Override
  public void begin(MemoryBlock begun) {
    block = begun;
    finished.watch(begun);
    finished.clearRollbackOnly();
    connections = finished.connections.stream().map(RejoinedConnection::new).toList();
  }

  private boolean hasChangedMemory() {
    return requireNonNull(block).hasChangedMemory();
  }

  @Override
  public void giveSavepointToNestedBlock() {
    finished.giveSavepointToNestedBlock();
  }

  /** Plain Spring takes no notice of it here. */
  @Override
  public void answerInnerFailure() {
    if (hasChangedMemory()) {
      throw Outcomes.markedRollbackOnly();
    }
    finished.clearRollbackOnly();
  }

  @Override
  public void requireSound() {
    if (!hasChangedMemory()) {
      return;
    }
    if (finished.sessions.stream().anyMatch(JpaTransaction::mayHaveUnwrittenChanges)) {
      throw new IllegalStateException(
          "A listener's method has changed memory and entities after its transaction had ended, so the entities would never be written; use REQUIRES_NEW");
    }
    for (WatchedConnection connection : finished.connections) {
      connection.requireSound();
    }
  }

  @Override
  public void beforeCommit(Runnable lastCheck) {
    if (hasChangedMemory()) {
      connections.forEach(RejoinedConnection::commit);
    }
  }

  @Override
  public void end(boolean committed) {
    connections.forEach(connection -> connection.end(!committed));
    if (!committed) {
      finished.sessions.forEach(JpaTransaction::dropUnwrittenChanges);
    }
  }
}
