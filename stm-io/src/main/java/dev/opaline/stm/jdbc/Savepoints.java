package dev.opaline.stm.jdbc;

import static dev.opaline.stm.jdbc.Enlistment.RUNNER;

import dev.opaline.stm.Change;
import dev.opaline.stm.Stm;
import dev.opaline.stm.engine.Transaction;
import java.sql.SQLException;
import java.sql.Savepoint;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * Makes savepoints of nested blocks. A block gets one only when it first changes the database,
 * since most never do. Each is a deferred change, so that undoing the block discards it.
 */
final class Savepoints {
  private final Transaction tx;
  private final JdbcTransaction transaction;

  /** The place of the decider. Undoing a block that began before it rolls everything back. */
  private final int origin;

  /** Those that the database still has, oldest first. */
  private final List<Mark> marks = new ArrayList<>();

  private final class Mark implements Change {
    final int place = RUNNER.callOf(tx).nextEffect();
    final Savepoint savepoint;
    final boolean isUsers;

    Mark(Savepoint savepoint, boolean isUsers) {
      this.savepoint = savepoint;
      this.isUsers = isUsers;
    }

    @Override
    public void apply() {}

    @Override
    public void discard() {
      int index = tx.isNested() ? marks.lastIndexOf(this) : -1; // or else the decider follows
      if (index >= 0) {
        try {
          rollBackTo(index);
          release(index);
        } catch (SQLException | RuntimeException e) {
          transaction.lose(
              new SQLException("A nested block could not be undone: " + e.getMessage(), e));
        }
      }
    }
  }

  Savepoints(Transaction tx, JdbcTransaction transaction) {
    this.tx = tx;
    this.transaction = transaction;
    origin = RUNNER.callOf(tx).nextEffect();
  }

  private int placeOf(int index) {
    return index < 0 ? origin : marks.get(index).place;
  }

  private boolean hasBlockAfter(int index) {
    return RUNNER.callOf(tx).hasBlockBetween(placeOf(index), Integer.MAX_VALUE);
  }

  /** Makes sure that undoing the innermost block will undo what is done next. */
  void coverInnermostBlock() throws SQLException {
    if (!tx.isNested() || !hasBlockAfter(marks.size() - 1)) {
      return;
    }
    // Those of blocks that have ended would otherwise pile up on the server.
    int needed = marks.size();
    while (needed > 0 && !isNeeded(needed - 1)) {
      needed--;
    }
    if (needed < marks.size()) {
      release(needed);
    }
    add(transaction.connection().setSavepoint(), false);
  }

  /** Whether it is the user's, or the first in a block that is still open. */
  private boolean isNeeded(int index) {
    return marks.get(index).isUsers
        || RUNNER.callOf(tx).hasBlockBetween(placeOf(index - 1), placeOf(index));
  }

  /** Notes a savepoint that the database has just set. */
  void add(Savepoint savepoint, boolean isUsers) {
    Mark mark = new Mark(savepoint, isUsers);
    Stm.defer(mark);
    marks.add(mark);
  }

  /** Where the user's savepoint is. Going back past an open block's own would take that away. */
  int indexOf(@Nullable Object savepoint) {
    for (int i = marks.size() - 1; i >= 0; i--) {
      if (marks.get(i).savepoint.equals(savepoint) && !hasBlockAfter(i)) {
        return i;
      }
    }
    throw new IllegalStateException(
        "The savepoint is gone, or was set outside this nested block; use it in the block that set it");
  }

  void rollBackTo(int index) throws SQLException {
    transaction.borrowed().connection.rollback(marks.get(index).savepoint);
    marks.subList(index + 1, marks.size()).clear();
    transaction.rewound();
  }

  /** Releases a savepoint, and with it all later ones. */
  void release(int index) throws SQLException {
    Savepoint savepoint = marks.get(index).savepoint;
    marks.subList(index, marks.size()).clear();
    try {
      transaction.borrowed().connection.releaseSavepoint(savepoint);
    } catch (SQLException e) {
      transaction.doubt(); // some drivers cannot release one at all, which does no harm
    }
  }
}
