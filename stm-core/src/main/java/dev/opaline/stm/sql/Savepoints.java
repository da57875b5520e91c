package dev.opaline.stm.sql;

import dev.opaline.stm.Change;
import dev.opaline.stm.Stm;
import dev.opaline.stm.engine.BlockRunner;
import dev.opaline.stm.engine.Call;
import dev.opaline.stm.engine.Transaction;
import java.sql.SQLException;
import java.sql.Savepoint;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * Keeps savepoints and nested blocks in step. A block gets a savepoint only when it first changes
 * the database, since most never do. Each is a deferred change, so that undoing the block discards
 * it. The user's own savepoints undo no memory, so going back to one past a write is refused.
 */
public final class Savepoints {
  /** In place of a {@link dev.opaline.stm.engine.WriteMarks mark}: no write comes after it. */
  private static final int UNMARKED = Integer.MAX_VALUE;

  private final Transaction tx;
  private final Call call;
  private final WatchedTransaction transaction;

  /** What the user should do in place of a savepoint. */
  private final String remedy;

  /** The place of the decider. Undoing a block that began before it rolls everything back. */
  private final int origin;

  /** Those that the database still has, oldest first. */
  private final List<Mark> marks = new ArrayList<>();

  private boolean coversEveryBlock;

  private final class Mark implements Change {
    final int place = call.nextEffect();
    final Savepoint savepoint;
    final boolean isUsers;
    final int writeMark;

    Mark(Savepoint savepoint, boolean isUsers, int writeMark) {
      this.savepoint = savepoint;
      this.isUsers = isUsers;
      this.writeMark = writeMark;
    }

    @Override
    public void apply() {}

    @Override
    public void discard() {
      int index = tx.isNested() ? marks.lastIndexOf(this) : -1; // or else the decider follows
      if (index >= 0) {
        try {
          rollBackTo(index);
          releaseIfPossible(index);
        } catch (SQLException | RuntimeException e) {
          transaction.lose(
              new SQLException("A nested block could not be undone: " + e.getMessage(), e));
        }
      }
    }
  }

  /** For the transaction whose decider has the place {@code origin} among the attempt's effects. */
  public Savepoints(Transaction tx, WatchedTransaction transaction, int origin, String remedy) {
    this.tx = tx;
    this.transaction = transaction;
    this.origin = origin;
    this.remedy = remedy;
    call = BlockRunner.get().callOf(tx);
  }

  // Those of nested blocks

  private int placeOf(int index) {
    return index < 0 ? origin : marks.get(index).place;
  }

  private boolean hasBlockAfter(int index) {
    return call.hasBlockBetween(placeOf(index), Integer.MAX_VALUE);
  }

  /** Makes sure that undoing the innermost block will undo what is done next. */
  public void coverInnermostBlock() throws SQLException {
    if (!tx.isNested() || !hasBlockAfter(marks.size() - 1)) {
      return;
    }
    // Those of blocks that have ended would otherwise pile up on the server.
    int needed = marks.size();
    while (needed > 0 && !isNeeded(needed - 1)) {
      needed--;
    }
    if (needed < marks.size()) {
      releaseIfPossible(needed);
    }
    add(new Mark(transaction.connection.setSavepoint(), false, UNMARKED));
  }

  /**
   * The user has got an object of the driver's, whose work is not seen. So from now on each nested
   * block gets its savepoint as it begins.
   */
  public void coverEveryBlock() {
    if (!coversEveryBlock) {
      coversEveryBlock = true;
      call.beforeEachNestedBlock(this::coverNewBlock);
    }
  }

  private void coverNewBlock() {
    try {
      if (coversEveryBlock && !call.isPrepared() && transaction.loss() == null) {
        coverInnermostBlock();
      }
    } catch (SQLException e) {
      // Only a block that is undone needs it.
      Stm.defer(new Uncovered(e));
    }
  }

  private final class Uncovered implements Change {
    private final SQLException cause;

    Uncovered(SQLException cause) {
      this.cause = cause;
    }

    @Override
    public void apply() {}

    @Override
    public void discard() {
      transaction.lose(new SQLException("A nested block without a savepoint was undone", cause));
    }
  }

  /** Whether it is the user's, or the first in a block that is still open. */
  private boolean isNeeded(int index) {
    return marks.get(index).isUsers || call.hasBlockBetween(placeOf(index - 1), placeOf(index));
  }

  private void add(Mark mark) {
    transaction.noteSavepoint(mark.savepoint);
    Stm.defer(mark);
    marks.add(mark);
  }

  private void rollBackTo(int index) throws SQLException {
    transaction.rollBackTo(marks.get(index).savepoint);
    marks.subList(index + 1, marks.size()).clear();
  }

  private void releaseIfPossible(int index) {
    try {
      release(index);
    } catch (SQLException e) {
      transaction.doubt(); // some drivers cannot release one at all, which does no harm
    }
  }

  /** Releases a savepoint, and with it all later ones. */
  private void release(int index) throws SQLException {
    Savepoint savepoint = marks.get(index).savepoint;
    marks.subList(index, marks.size()).clear();
    transaction.connection.releaseSavepoint(savepoint);
  }

  /** The transaction has ended, and all its savepoints with it. */
  public void clear() {
    marks.clear();
  }

  /** The same, and the connection is no longer the attempt's. */
  public void close() {
    clear();
    coversEveryBlock = false;
  }

  // The user's own

  /** Notes one that the database has just set. */
  public void addUsers(Savepoint savepoint) {
    add(new Mark(savepoint, true, tx.writeMarks().mark()));
  }

  /** The newest one belongs to the nested block that has just begun, which is undone with it. */
  public void giveNewestToInnermostBlock() {
    Savepoint newest = marks.remove(marks.size() - 1).savepoint;
    add(new Mark(newest, true, UNMARKED));
  }

  public boolean has(@Nullable Object savepoint) {
    return marks.stream().anyMatch(mark -> mark.savepoint.equals(savepoint));
  }

  /** Where it is. Going back past an open block's own savepoint would take that away. */
  private int indexOf(@Nullable Object savepoint) {
    for (int i = marks.size() - 1; i >= 0; i--) {
      if (marks.get(i).savepoint.equals(savepoint) && !hasBlockAfter(i)) {
        return i;
      }
    }
    throw new IllegalStateException(
        "The savepoint is gone, or was set outside this nested block; use it in the block that set it");
  }

  public void rollBackToUsers(@Nullable Object savepoint) throws SQLException {
    int index = indexOf(savepoint);
    requireNoWriteSince(marks.get(index).writeMark);
    rollBackTo(index);
  }

  /** A refusal ends the transaction, since libraries swallow what a rollback throws. */
  public void requireNoWriteSince(int writeMark) {
    if (tx.writeMarks().hasWriteSince(writeMark)) {
      String message =
          "Going back to this savepoint would undo rows, but not the memory that was changed since; use "
              + remedy
              + ", which undoes both";
      transaction.lose(new SQLException(message));
      throw new IllegalStateException(message);
    }
  }

  public void releaseUsers(@Nullable Object savepoint) throws SQLException {
    release(indexOf(savepoint));
  }
}
