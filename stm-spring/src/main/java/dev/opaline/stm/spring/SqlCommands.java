package dev.opaline.stm.spring;

import dev.opaline.stm.engine.WriteMarks;
import dev.opaline.stm.sql.Command;
import dev.opaline.stm.sql.Dialect;
import dev.opaline.stm.sql.WatchedTransaction;
import java.sql.SQLException;

/** Follows the SQL that acts on one transaction, and refuses what would part rows from memory. */
final class SqlCommands {
  private final MemoryBlock block;
  private final WatchedTransaction transaction;
  private final NamedSavepoints named = new NamedSavepoints();

  SqlCommands(MemoryBlock block, WatchedTransaction transaction) {
    this.block = block;
    this.transaction = transaction;
  }

  /** Comes before the command is executed, and returns whether that will end the transaction. */
  boolean before(Command command) throws SQLException {
    switch (command.kind()) {
      case SETS_SAVEPOINT -> noteSavepoint(command.lastWord());
      case RELEASES_SAVEPOINT -> named.release(command.lastWord());
      case ROLLS_BACK_TO_SAVEPOINT -> {
        NamedSavepoints.Named target = named.goBackTo(command.lastWord());
        if (target == null ? block.hasChangedMemory() : marks().hasWriteSince(target.writeMark())) {
          throw refuseRollback(command, "use the propagation NESTED");
        }
      }
      case ROLLS_BACK -> {
        if (block.hasChangedMemory()) {
          throw refuseRollback(command, "throw, or call setRollbackOnly()");
        }
        return true;
      }
      case BEGINS, COMMITS, SETS_AUTO_COMMIT, DEFINES -> {
        if (command.kind() != Command.Kind.BEGINS || transaction.dialect() == Dialect.MARIADB) {
          block.requireNoChangedMemory("'" + command.firstWord() + "' as SQL");
          return true;
        }
      }
    }
    return false;
  }

  /** SQL can go back to one that was named through JDBC too. */
  void noteSavepoint(String name) {
    named.add(new NamedSavepoints.Named(name, marks().mark(), transaction.loss() == null));
  }

  /** Comes when the command has succeeded. */
  void after(Command command) {
    if (command.kind() == Command.Kind.ROLLS_BACK_TO_SAVEPOINT) {
      NamedSavepoints.Named target = named.goBackTo(command.lastWord());
      transaction.noteRewind(target != null && target.wasSound());
    }
  }

  void noteEnd() {
    named.clear();
  }

  private WriteMarks marks() {
    return block.tx.writeMarks();
  }

  /** It ends the transaction too, since libraries swallow what a rollback throws. */
  private IllegalStateException refuseRollback(Command command, String remedy) {
    String message =
        "'"
            + command.words()
            + "' would undo rows, but not the memory that this transaction has changed; "
            + remedy;
    transaction.lose(new SQLException(message));
    return new IllegalStateException(message);
  }
}
