package dev.opaline.stm.engine;

import java.util.List;
import org.jspecify.annotations.Nullable;

/** Checks and changes of {@linkplain Permit permits} within an attempt. */
public final class Ownership {
  private Ownership() {}

  /** Whether a read by this thread would be allowed at the moment. */
  public static boolean isReadable(Cell cell) {
    return Permit.letsRead(Permit.of(cell));
  }

  /**
   * Lets every thread read the cell. This one becomes its only writer, unless it is a mere reader
   * itself.
   */
  public static void openToReaders(Transaction tx, Cell cell) {
    Permit permit = observe(tx, cell);
    checkRead(tx, cell, permit);
    if (Permit.letsWrite(permit)) {
      assign(tx, cell, new Permit(Thread.currentThread(), false));
    }
  }

  /** Gives all the cells a new permit at commit, if this thread may write them all. */
  public static void giveAway(Transaction tx, List<Cell> cells, Permit permit, String verb) {
    for (Cell cell : cells) {
      tx.captureForUpdate(cell);
      require(observe(tx, cell), cell, verb);
    }
    cells.forEach(cell -> assign(tx, cell, permit));
  }

  static void require(@Nullable Permit permit, Cell cell, String verb) {
    if (permit != null && !Permit.letsWrite(permit)) {
      throw permit.refusal(verb, cell);
    }
  }

  /** Gives the cell a new permit at commit, whoever has it now. */
  public static void assign(Transaction tx, Cell cell, Permit permit) {
    tx.requireWritable();
    tx.contention.captureToWrite(cell);
    Side.pin(cell);
    tx.checkWrites();
    tx.writes.hasPermits = true;
    tx.writes.open(cell).permit = permit;
  }

  /**
   * Follows a read that found this permit. A refusal too is something that the attempt has read.
   */
  static void checkRead(Transaction tx, Cell cell, @Nullable Permit permit) {
    if (permit != null && !Permit.letsWrite(permit)) {
      tx.checkWrites(); // the cell may be a root, whose parts have no flag of their own
      if (!Permit.letsRead(permit)) {
        tx.noteRead(cell);
        throw permit.refusal("read", cell);
      }
    }
  }

  /** For a read that finds the cell in the attempt's own log. */
  static void checkLogged(Transaction tx, Cell cell) {
    checkRead(tx, cell, pendingOr(null, tx, cell));
  }

  static void checkWrite(Transaction tx, Cell cell) {
    Cell keeper = Whole.keeperOf(cell);
    if (!Permit.letsWrite(pendingOr(Permit.of(keeper), tx, keeper))) {
      require(observe(tx, keeper), keeper, "write");
    }
  }

  /** The permit in the state that the attempt sees. */
  private static @Nullable Permit observe(Transaction tx, Cell cell) {
    tx.unusual = true; // so that the scratch value is cleared
    tx.contention.scratch.locate(null, null, 0);
    Permit permit = tx.contention.load(cell);
    tx.noteRead(cell);
    return permit;
  }

  /**
   * What the attempt, or a task that it is a subtask of, has given the cell; or else {@code
   * committed}.
   */
  static @Nullable Permit pendingOr(
      @Nullable Permit committed, @Nullable Transaction tx, Cell cell) {
    for (Transaction each = tx; each != null; each = each.contention.parent) {
      Write write = each.writes.hasPermits ? each.writes.find(cell) : null;
      if (write != null && write.permit != null) {
        return write.permit == Permit.FREE ? null : write.permit;
      }
    }
    return committed;
  }
}
