package dev.opaline.stm.engine;

import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * Who may use one cell, and all parts that have it as their root. The {@link Permit} is a
 * {@linkplain Slots slot} of that cell, so it is read, logged, undone, committed and shown to
 * snapshots like any other value.
 */
public final class Ownership implements CellQueue.AccessControl, Slots {
  /**
   * The rights to a cell that has an owner. Null stands for a cell that all threads may use.
   *
   * @param writer null while the cell is in a channel
   * @param exclusive whether other threads may not even read
   */
  public record Permit(@Nullable Thread writer, boolean exclusive) {}

  private final Cell cell;
  private volatile @Nullable Permit committed;

  private Ownership(Cell cell) {
    this.cell = cell;
    if (cell.isReadPlainly()) {
      PlainReads.stopToReserve(); // for good: nobody would notice the cell being collected
    }
  }

  private static Ownership of(Cell cell) {
    CellQueue.AccessControl known = CellQueue.controlOf(cell);
    return (Ownership) (known != null ? known : CellQueue.pin(cell).install(new Ownership(cell)));
  }

  /** Whether a read by this thread would be allowed at the moment. */
  public static boolean isReadable(Cell cell) {
    CellQueue.AccessControl control = CellQueue.controlOf(cell);
    return control == null || control.lets(false);
  }

  /** Lets every thread read the cell. This one becomes its only writer, unless it may only read. */
  public static void openToReaders(Transaction tx, Cell cell) {
    Ownership ownership = of(cell);
    ownership.checkRead(tx);
    if (lets(ownership.read(tx), true)) {
      assign(tx, cell, new Permit(Thread.currentThread(), false));
    }
  }

  /** Gives all the cells a new permit at commit, if this thread may write them all. */
  public static void giveAway(
      Transaction tx, List<Cell> cells, @Nullable Permit permit, String verb) {
    for (Cell cell : cells) {
      tx.captureForUpdate(cell);
      Ownership ownership = of(cell);
      ownership.require(ownership.read(tx), true, verb);
    }
    cells.forEach(cell -> assign(tx, cell, permit));
  }

  /** Gives the cell a new permit at commit, whoever has it now. */
  public static void assign(Transaction tx, Cell cell, @Nullable Permit permit) {
    tx.requireWritable();
    LateWrites.makeAllOf(tx, cell);
    tx.captureForUpdate(cell);
    Ownership ownership = of(cell);
    tx.checkAllAccesses();
    if (tx.writes.find(cell) == null) {
      tx.writes.open(cell); // the cell's own entry comes before those of its slots
    }
    tx.logSlot(cell, ownership, cell, SLOT, 0, permit);
  }

  /** For a thread that has captured the cell, in the attempt {@code tx} or in none. */
  static void requireWriter(@Nullable Transaction tx, Cell cell, String verb) {
    if (CellQueue.controlOf(cell) instanceof Ownership ownership) {
      ownership.require(ownership.glance(tx), true, verb);
    }
  }

  @Override
  public boolean lets(boolean write) {
    return lets(committed, write);
  }

  private static boolean lets(@Nullable Permit permit, boolean write) {
    return permit == null
        || permit.writer == Thread.currentThread()
        || (!write && !permit.exclusive);
  }

  @Override
  public void checkRead(Transaction tx) {
    Permit permit = read(tx);
    if (!lets(permit, true)) {
      tx.checkWrites(); // the cell may be a root, whose parts have no flag of their own
      require(permit, false, "read");
    }
  }

  /** A write that is allowed reads nothing; the commit asks again. A refusal rests on a read. */
  @Override
  public void checkWrite(Transaction tx) {
    if (!lets(glance(tx), true)) {
      require(read(tx), true, "write");
    }
  }

  /** The permit in the state that the attempt sees. */
  private @Nullable Permit read(Transaction tx) {
    Write pending = tx.writes.findSlot(cell, SLOT);
    return (Permit) (pending != null ? pending.ref : tx.load(cell, this, cell, SLOT).takeRef());
  }

  /** What the attempt or its parents have assigned, or else what was committed last. */
  private @Nullable Permit glance(@Nullable Transaction tx) {
    for (Transaction each = tx; each != null; each = each.parent()) {
      Write pending = each.checksAllAccesses() ? each.writes.findSlot(cell, SLOT) : null;
      if (pending != null) {
        return (Permit) pending.ref;
      }
    }
    return committed;
  }

  private void require(@Nullable Permit permit, boolean write, String verb) {
    if (permit == null || lets(permit, write)) {
      return;
    }
    Thread writer = permit.writer;
    String reason =
        writer == null
            ? "it has been sent through a channel, and not yet received"
            : "thread '"
                + writer.getName()
                + (permit.exclusive ? "' owns it" : "' is its only writer");
    throw BlockRunner.get()
        .forbidden(
            "Thread '%s' may not %s %s: %s"
                .formatted(Thread.currentThread().getName(), verb, Names.describe(cell), reason));
  }

  @Override
  public void load(Object target, int index, Value into) {
    into.set(0, committed);
  }

  @Override
  @SuppressWarnings("NonAtomicVolatileUpdate") // under the lock bit
  public void store(Object target, int index, long bits, @Nullable Object ref) {
    committed = (Permit) ref;
    cell.word = ref == null ? cell.word & ~LockWord.RESTRICTED : cell.word | LockWord.RESTRICTED;
  }
}
