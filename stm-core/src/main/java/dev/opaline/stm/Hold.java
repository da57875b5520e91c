package dev.opaline.stm;

import static java.util.Objects.requireNonNull;

import dev.opaline.stm.engine.Cell;
import dev.opaline.stm.engine.HeldCells;
import dev.opaline.stm.engine.Signal;
import dev.opaline.stm.engine.Transaction;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/** A thread's sole use of some objects, from {@link Access#take} until it is released. */
public final class Hold implements AutoCloseable {
  private final Thread thread = Thread.currentThread();
  private @Nullable HeldCells holding;

  private Hold(HeldCells holding) {
    this.holding = holding;
  }

  static Hold of(Cell cell) {
    Transaction tx = blockThatRunsOnce();
    HeldCells holding = new HeldCells(-1);
    boolean taken = false;
    try {
      Hold hold = new Hold(holding);
      holding.add(tx, cell);
      holding.settle();
      taken = true;
      return hold;
    } catch (Signal signal) {
      throw new DeadlockException(requireNonNull(signal.cycle));
    } finally {
      if (!taken) {
        holding.release();
      }
    }
  }

  /**
   * Takes all the cells that {@code cells} yields. In a cycle of waits it lets go of them, and
   * starts again.
   */
  static Hold ofAll(Consumer<Consumer<Cell>> cells) {
    Transaction tx = blockThatRunsOnce();
    for (int failures = 0; ; failures++) {
      HeldCells holding = new HeldCells(failures);
      boolean taken = false;
      try {
        Hold hold = new Hold(holding);
        cells.accept(cell -> holding.add(tx, cell));
        holding.settle();
        taken = true;
        return hold;
      } catch (Signal signal) {
        if (tx != null) {
          tx.throwIfSignalled();
        }
        DeadlockException.throwIfReported(signal);
      } finally {
        if (!taken) {
          holding.release();
        }
      }
      DeadlockException.throwIfReported(holding.awaitWinner());
    }
  }

  private static @Nullable Transaction blockThatRunsOnce() {
    Transaction tx = Transaction.running();
    if (tx != null && !tx.runsOnce()) {
      throw new IllegalStateException(
          "A hold was taken inside a block that may run again, or in a snapshot; take it around the block");
    }
    return tx;
  }

  /**
   * Lets other threads in again, unless this thread has another hold on the same object. In a
   * {@code locking} block that has used the object, they get in when that block ends.
   *
   * @throws IllegalStateException if it is released already, on another thread, or inside a block
   *     that may run again
   */
  public void release() {
    if (Thread.currentThread() != thread) {
      throw new IllegalStateException(
          "This hold belongs to thread '"
              + thread.getName()
              + "', and only that thread can release it");
    }
    if (holding == null) {
      throw new IllegalStateException("This hold has been released already; release each one once");
    }
    Transaction tx = Transaction.running();
    if (tx != null && !tx.runsOnce()) {
      throw new IllegalStateException(
          "A hold was released inside a block that may run again; release it after the block");
    }
    holding.releaseAfter(tx);
    holding = null;
  }

  /** Calls {@link #release}. */
  @Override
  public void close() {
    release();
  }
}
