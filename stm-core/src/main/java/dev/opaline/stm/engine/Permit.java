package dev.opaline.stm.engine;

import org.jspecify.annotations.Nullable;

/**
 * Who may use a cell that has an owner. It lies in the side record, changes only in a commit to
 * that cell, and covers all parts of a {@link Whole} whose root that is.
 */
public final class Permit {
  /** As a change: the cell has no owner any more. */
  public static final Permit FREE = new Permit(null, false);

  /** Null while the cell is in a channel. */
  private final @Nullable Thread writer;

  /** Whether other threads may not even read. */
  private final boolean exclusive;

  public Permit(@Nullable Thread writer, boolean exclusive) {
    this.writer = writer;
    this.exclusive = exclusive;
  }

  /** The one that was committed last, if any. */
  static @Nullable Permit of(Cell cell) {
    Side side = cell.side;
    return side == null ? null : side.permit;
  }

  static boolean letsRead(@Nullable Permit permit) {
    return permit == null || !permit.exclusive || permit.writer == Thread.currentThread();
  }

  static boolean letsWrite(@Nullable Permit permit) {
    return permit == null || permit.writer == Thread.currentThread();
  }

  /**
   * Whether the cell has got another owner since the write was logged. A new permit was checked by
   * a read.
   */
  static boolean refuses(Write write) {
    return write.permit == null && !letsWrite(of(write.cell));
  }

  /** Called with the cells locked. */
  @SuppressWarnings({
    "NullAway",
    "NonAtomicVolatileUpdate"
  }) // a new permit has pinned the side record
  static void install(Write[] entries, int size) {
    for (int i = 0; i < size; i++) {
      Permit permit = entries[i].permit;
      Cell cell = entries[i].cell;
      if (permit != null) {
        cell.side.permit = permit == FREE ? null : permit;
        cell.word = permit == FREE ? cell.word & ~LockWord.OWNED : cell.word | LockWord.OWNED;
      }
    }
  }

  RuntimeException refusal(String verb, Cell cell) {
    String reason =
        writer == null
            ? "it has been sent through a channel, and not yet received"
            : "thread '" + writer.getName() + (exclusive ? "' owns it" : "' is its only writer");
    return Calls.INSTANCE.forbidden(
        "Thread '%s' may not %s %s: %s"
            .formatted(Thread.currentThread().getName(), verb, Names.describe(cell), reason));
  }
}
