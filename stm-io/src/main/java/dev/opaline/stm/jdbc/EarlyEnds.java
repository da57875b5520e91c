package dev.opaline.stm.jdbc;

import dev.opaline.stm.sql.Command;
import dev.opaline.stm.sql.WatchedTransaction;
import java.sql.SQLException;

/** Refuses what would end the database's transaction in the middle of a block. */
final class EarlyEnds {
  private EarlyEnds() {}

  static void check(String sql, WatchedTransaction transaction) throws SQLException {
    for (Command command : Command.in(sql, transaction)) {
      switch (command.kind()) {
        case SETS_SAVEPOINT, RELEASES_SAVEPOINT -> {}
        case ROLLS_BACK_TO_SAVEPOINT ->
            throw new IllegalStateException(
                "A block does not know of savepoints that are named in SQL; use Connection.setSavepoint, or a nested atomic(...)");
        case DEFINES ->
            throw new IllegalStateException(
                "This database commits at '"
                    + command.firstWord()
                    + "', which no block could undo; run that statement outside the block");
        case ROLLS_BACK, COMMITS, SETS_AUTO_COMMIT, BEGINS ->
            throw endsTransaction("'" + command.words() + "'");
      }
    }
  }

  static IllegalStateException endsTransaction(String what) {
    return new IllegalStateException(
        what
            + " would end the database's transaction apart from the block's; the block commits by returning, and rolls back by throwing. If a library has called this, have it leave transactions to others, as MyBatis does with its ManagedTransactionFactory");
  }
}
