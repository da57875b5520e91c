package dev.opaline.stm.spring;

import static java.util.Objects.requireNonNull;

import dev.opaline.stm.sql.Dialect;
import dev.opaline.stm.sql.Eviction;
import dev.opaline.stm.sql.Savepoints;
import dev.opaline.stm.sql.SqlErrors;
import dev.opaline.stm.sql.WatchedTransaction;
import java.lang.reflect.Method;
import java.sql.Connection;
import java.sql.SQLException;
import java.sql.Savepoint;
import java.util.Collection;
import java.util.List;
import javax.sql.DataSource;
import org.jspecify.annotations.Nullable;
import org.springframework.jdbc.datasource.ConnectionHandle;
import org.springframework.jdbc.datasource.ConnectionHolder;
import org.springframework.jdbc.datasource.SimpleConnectionHandle;
import org.springframework.transaction.support.TransactionSynchronizationManager;
import org.springframework.util.ReflectionUtils;

/**
 * One of a transaction's connections. Spring hands out a {@link StandIn} for it, which tells this
 * class of whatever may end the transaction or go back in it. A call that would part rows from
 * memory is refused only once the block has changed memory, so other code runs as in plain Spring.
 */
final class WatchedConnection {
  /** It is protected, and another holder in this one's place would not be the manager's. */
  private static final Method SET_CONNECTION =
      requireNonNull(
          ReflectionUtils.findMethod(ConnectionHolder.class, "setConnection", Connection.class));

  static {
    ReflectionUtils.makeAccessible(SET_CONNECTION);
  }

  final DataSource source;
  private final ConnectionHandle handle;

  /** Those that work on the connection unseen. */
  private final List<JpaTransaction> sessions;

  // Null between blocks. All but the first are made when they are first needed.
  private @Nullable MemoryBlock block;
  private @Nullable WatchedTransaction transaction;
  private @Nullable Savepoints savepoints;
  private @Nullable SqlCommands commands;
  private @Nullable ProviderConnection ofProvider;

  private boolean hasNewSavepoint;
  private boolean autoCommits;

  /** Null until the next commit is the delegate's. */
  private @Nullable Runnable lastCheck;

  private boolean hasCommitted;
  private boolean hasRolledBack;
  private boolean hasSeenCommitFail;
  private boolean isOutcomeUnknown;

  // What the connection was like after a commit that failed unseen.
  private boolean wasConnected;
  private boolean mayHaveFailedToBeginAnew;
  private Dialect dialect = Dialect.OTHER;

  private WatchedConnection(
      DataSource source, ConnectionHandle handle, List<JpaTransaction> sessions) {
    this.source = source;
    this.handle = handle;
    this.sessions = sessions;
  }

  /** Puts a stand-in into the resource, if that holds a connection. Nobody must have got it yet. */
  static void addIfOne(
      Object key, Object resource, List<JpaTransaction> sessions, List<WatchedConnection> all) {
    if (key instanceof DataSource source && resource instanceof ConnectionHolder holder) {
      ConnectionHandle handle = holder.getConnectionHandle();
      if (handle != null) {
        WatchedConnection earlier =
            sessions.isEmpty() ? StandIn.ownerOf(handle.getConnection()) : null;
        WatchedConnection made =
            new WatchedConnection(source, earlier == null ? handle : earlier.handle, sessions);
        ReflectionUtils.invokeMethod(SET_CONNECTION, holder, StandIn.of(made));
        all.add(made);
      }
    }
  }

  /** The connection that the delegate has bound. */
  Connection real() {
    return transaction != null ? transaction.connection : handle.getConnection();
  }

  boolean isWatched() {
    return block != null;
  }

  WatchedTransaction transaction() {
    if (transaction == null) {
      transaction = new WatchedTransaction(handle.getConnection());
      if (!sessions.isEmpty()) {
        transaction.noteWork();
      }
    }
    return transaction;
  }

  /** Whether the provider has a connection, or a lazy stand-in for one. */
  boolean exists() {
    return transaction != null
        || sessions.isEmpty()
        || sessions.stream().anyMatch(JpaTransaction::mayBeConnected);
  }

  /** Whether a connection has been borrowed. This borrows none. */
  boolean isBorrowed() {
    return exists() && !LazyConnections.isUnfetched(real());
  }

  void watch(MemoryBlock begun) {
    block = begun;
    lastCheck = null;
    hasRolledBack = false;
    hasCommitted = false;
    autoCommits = false;
    if (!sessions.isEmpty() && isBorrowed()) {
      try {
        transaction().beforeWork();
      } catch (SQLException e) {
        transaction().lose(e);
      }
    }
    ofProvider = sessions.size() == 1 ? ProviderConnection.putInto(sessions.get(0), this) : null;
  }

  void stopWatching() {
    if (ofProvider != null) {
      ofProvider.remove();
    }
    if (savepoints != null) {
      savepoints.close();
    }
    block = null;
    transaction = null;
    savepoints = null;
    commands = null;
    ofProvider = null;
  }

  // What the stand-in reports

  /** Null where they cannot be followed: in another block, and once the commit has begun. */
  private @Nullable Savepoints savepointsAtWork() {
    if (block == null || !block.isAtWork()) {
      return null;
    }
    if (savepoints == null) {
      savepoints =
          new Savepoints(
              block.tx, transaction(), MemoryBlock.DECIDER_PLACE, "the propagation NESTED");
    }
    return savepoints;
  }

  /** Comes before whatever may change rows. */
  void beforeWork() throws SQLException {
    if (autoCommits) {
      requireNoChangedMemory("A statement under auto-commit");
    }
    transaction().beforeWork();
    // Going back under a JPA provider could undo what it has flushed meanwhile, without its
    // knowing.
    if (sessions.isEmpty() && !autoCommits && requireNonNull(block).tx.isNested()) {
      Savepoints followed = savepointsAtWork();
      if (followed != null) {
        followed.coverInnermostBlock();
      }
    }
  }

  /** The user has got an object of the driver's. */
  void noteBypass() throws SQLException {
    transaction().beforeWork();
    transaction().noteWork();
    transaction().doubt();
    Savepoints followed = sessions.isEmpty() && !autoCommits ? savepointsAtWork() : null;
    if (followed != null) {
      followed.coverEveryBlock();
    }
  }

  /** Comes before any call on the connection. */
  void borrowFor(Method method) throws SQLException {
    LazyConnections.borrowFor(method, real());
  }

  SqlCommands commands() {
    if (commands == null) {
      commands = new SqlCommands(requireNonNull(block), transaction());
    }
    return commands;
  }

  void requireNoChangedMemory(String what) {
    requireNonNull(block).requireNoChangedMemory(what);
  }

  /** The database's transaction has ended before any memory was changed, and another follows. */
  void noteEarlyEnd() {
    transaction().noteEnd();
    if (commands != null) {
      commands.noteEnd();
    }
    if (savepoints != null) {
      savepoints.clear();
    }
  }

  void setAutoCommit(boolean on) throws SQLException {
    if (on) {
      requireNoChangedMemory("setAutoCommit(true)");
    }
    real().setAutoCommit(on);
    autoCommits = on;
    if (on) {
      noteEarlyEnd();
    }
  }

  /** SQL has turned it on. */
  void noteAutoCommit() {
    autoCommits = true;
  }

  void noteSavepoint(Savepoint savepoint) {
    Savepoints followed = savepointsAtWork();
    hasNewSavepoint = followed != null;
    if (followed != null) {
      followed.addUsers(savepoint);
    } else {
      transaction().noteSavepoint(savepoint);
    }
  }

  /** Does nothing unless the delegate's savepoint was set on this connection. */
  void giveSavepointToNestedBlock() {
    if (hasNewSavepoint && savepoints != null) {
      savepoints.giveNewestToInnermostBlock();
    }
    hasNewSavepoint = false;
  }

  void rollBackTo(Savepoint savepoint) throws SQLException {
    if (savepoints != null && savepoints.has(savepoint)) {
      savepoints.rollBackToUsers(savepoint);
    } else {
      transaction().rollBackTo(savepoint);
    }
  }

  void release(Savepoint savepoint) throws SQLException {
    if (savepoints != null && savepoints.has(savepoint)) {
      savepoints.releaseUsers(savepoint);
    } else if (!hasCommitted) { // which a listener's NESTED method has before Spring releases its
      // own
      real().releaseSavepoint(savepoint);
    }
  }

  /** The delegate's, or else the user's, after which the transaction must not commit. */
  void rollback() throws SQLException {
    transaction().lose(new SQLException("The connection's rollback() was called"));
    noteEarlyEnd();
    transaction().rollback();
    hasRolledBack = true;
  }

  /** The delegate's, or else the user's. */
  void commit() throws SQLException {
    if (lastCheck == null) {
      requireNoChangedMemory("The connection's commit()");
      transaction().commit();
      noteEarlyEnd();
    } else {
      lastCheck.run();
      commitForGood();
    }
  }

  void commitForGood() throws SQLException {
    try {
      transaction().commit();
      hasCommitted = true;
    } catch (SQLException | RuntimeException e) {
      hasSeenCommitFail = true;
      isOutcomeUnknown =
          !(e instanceof SQLException sql && SqlErrors.isRefusal(sql, transaction().isConnected()));
      rollBackOrEvict(); // or Spring would commit after all, by turning auto-commit on
      throw e;
    }
  }

  // The end

  void requireSound() {
    try {
      SQLException loss = transaction == null ? null : transaction.loss();
      if (loss != null) {
        throw loss;
      }
      if (isBorrowed()) {
        transaction().requireSound();
      }
    } catch (SQLException e) {
      throw Outcomes.cannotCommit(e);
    }
  }

  /** Asks the database about the connections that are bound to the thread, but not watched. */
  static void requireOthersSound(Collection<Object> except) {
    for (Object resource : TransactionSynchronizationManager.getResourceMap().values()) {
      if (resource instanceof ConnectionHolder holder
          && holder.getConnectionHandle() instanceof SimpleConnectionHandle handle
          && !except.contains(holder)
          && !LazyConnections.isUnfetched(handle.getConnection())) {
        try {
          new WatchedTransaction(handle.getConnection()).requireSound();
        } catch (SQLException e) {
          throw Outcomes.cannotCommit(e);
        }
      }
    }
  }

  void beforeCommit(Runnable check) {
    lastCheck = check;
  }

  /** Spring does not roll back after every failure, nor keep a broken connection from the pool. */
  void end(boolean committed) {
    if (!committed && !hasRolledBack && isBorrowed()) {
      if (lastCheck != null) {
        noteStateAfterFailedCommit();
      }
      rollBackOrEvict();
    }
    stopWatching();
  }

  private void noteStateAfterFailedCommit() {
    wasConnected = transaction().isConnected();
    try {
      dialect = transaction().dialect();
      mayHaveFailedToBeginAnew = transaction().hasEndedUnknownToDriver();
    } catch (SQLException e) {
      wasConnected = false;
    }
  }

  void rollBackOrEvict() {
    Connection real = real();
    hasRolledBack = true;
    try {
      if (!real.isClosed() && !real.getAutoCommit()) {
        transaction().rollback();
      }
    } catch (SQLException | RuntimeException e) {
      Eviction.evict(real, source, e);
    }
  }

  boolean hasSeenCommitFail() {
    return hasSeenCommitFail;
  }

  boolean isOutcomeUnknown() {
    return isOutcomeUnknown;
  }

  /** For a commit that has failed unseen. */
  boolean isRefusal(SQLException e) {
    return SqlErrors.isRefusal(e, wasConnected) && !(mayHaveFailedToBeginAnew && dialect.isBusy(e));
  }
}
