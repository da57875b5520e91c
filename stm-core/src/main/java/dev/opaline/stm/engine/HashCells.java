package dev.opaline.stm.engine;

import static java.util.Objects.requireNonNull;

import java.lang.invoke.MethodHandles;
import java.lang.invoke.VarHandle;
import java.util.Collections;
import java.util.List;
import java.util.NavigableMap;
import org.jspecify.annotations.Nullable;

/**
 * The state of a hash table, as if it were an array with a cell for every hash code. Keys and
 * values lie in those cells, and so are read, undone and kept for snapshots like any other state.
 * Only the cells that are in use exist, and the index that finds them follows one rule: <b>a cell
 * is linked before anyone writes it, and is unlinked only once it is retired.</b> So a hash code
 * without a cell has no keys at this moment. Each way of reading makes that hold at its own moment
 * too.
 *
 * <ul>
 *   <li>An attempt that captures links a vacant cell, and captures that.
 *   <li>An optimistic one moves its read version up to that of the last cell that was unlinked, and
 *       logs an {@link Absence}.
 *   <li>A snapshot looks among the cells whose old state it has been handed.
 * </ul>
 *
 * <p>A vacant cell counts the attempts that rely on it, and the last of them retires it.
 */
public final class HashCells extends HashIndex {
  private static final VarHandle UNLINKED_AT =
      Handles.field(MethodHandles.lookup(), "unlinkedAt", long.class);

  public final CellGroup group;

  /** Stands for a read of the root that has led here. */
  private final long token = CellGroup.newToken();

  public final StripedSum size;

  /** No cell with a later version has been unlinked. */
  private volatile long unlinkedAt;

  /** What every addition of a hash code adds to, once a block that captures has needed it. */
  private volatile @Nullable LongCell additions;

  /** Whether a block has read that cell. Until then only those that capture add to it. */
  private volatile boolean additionsWereRead;

  /** It never shrinks below the room for {@code least} cells. */
  public HashCells(CellGroup group, int least, int expected, long birth) {
    super(least, expected);
    this.group = group;
    size = StripedSum.compact(group, birth);
  }

  RefCell root() {
    return requireNonNull(group.root());
  }

  /** Whether the attempt has read this table from its root by now. False may just mean doubt. */
  public boolean tryEnter(Transaction tx, RefCell root) {
    if (tx.remembers(token)) {
      return true;
    }
    if (!tx.acceptsRoot(root, this)) {
      return false;
    }
    tx.remember(token);
    return true;
  }

  /** The table that a root holds for the attempt. */
  public static HashCells enter(Transaction tx, RefCell root) {
    HashCells seen = (HashCells) requireNonNull(tx.read(root));
    if (seen == root.load()) {
      tx.remember(seen.token);
    }
    return seen;
  }

  /** Puts another table in this one's place. */
  public void replaceBy(Transaction tx, HashCells other) {
    tx.writeRoot(root(), other);
  }

  // Reading

  /** What the attempt sees in a cell; null if it has no keys. */
  public static @Nullable Object read(Transaction tx, HashCell cell) {
    Object state = tx.read(cell);
    return state == HashCell.RETIRED ? null : state;
  }

  /**
   * What the attempt sees under a hash code; null if there are no keys.
   *
   * @param askedFor the key that was asked for, to name in messages
   */
  public @Nullable Object read(Transaction tx, int hash, @Nullable Object askedFor) {
    while (!tx.isCapturing()) {
      HashCell cell = locate(tx, hash);
      // A vacant cell is not logged, so this attempt need not count among its users.
      if (cell != null && !(cell.isVacant() && !tx.hasWritten(cell))) {
        Object state = tx.read(cell);
        if (wasRetired(cell, state)) {
          continue;
        }
        if (state != null) {
          return state == HashCell.RETIRED ? null : state;
        }
      }
      if (!catchUp(tx) && !tx.isCapturing()) {
        noteAbsence(tx, hash, askedFor);
        return null;
      }
    }
    return read(tx, cellFor(tx, hash, askedFor, false));
  }

  /** A snapshot's own cell goes first: the linked one may be a later one. */
  private @Nullable HashCell locate(Transaction tx, int hash) {
    HashCell linked = find(hash);
    if (tx.snapshot() == null) {
      return linked;
    }
    NavigableMap<Long, PairCell> saved = savedFor(tx);
    return saved.isEmpty()
        ? linked
        : (HashCell) saved.getOrDefault(SavedPairs.placeOf(hash), linked);
  }

  /** Called after a look at the index. None unless the attempt's snapshot may have missed one. */
  private NavigableMap<Long, PairCell> savedFor(Transaction tx) {
    Snapshot snapshot = tx.snapshot();
    return snapshot != null && unlinkedAt > snapshot.version()
        ? snapshot.savedOf(this)
        : Collections.emptyNavigableMap();
  }

  /** Whether that was done by a commit, not by the attempt itself. The cell is then unlinked. */
  private boolean wasRetired(HashCell cell, @Nullable Object state) {
    if (state != HashCell.RETIRED || !cell.isFinal()) {
      return false;
    }
    tidy(cell);
    return true;
  }

  /** Follows a look at the index. Returns whether the read version has moved, which outdates it. */
  public boolean catchUp(Transaction tx) {
    return tx.catchUpWith(unlinkedAt, root());
  }

  private void noteAbsence(Transaction tx, int hash, @Nullable Object askedFor) {
    if (tx.logsReads() && !isNewestAbsence(tx, hash)) {
      tx.noteAbsence(new Miss(tx, hash, askedFor));
    }
  }

  private boolean isNewestAbsence(Transaction tx, int hash) {
    return tx.newestAbsence() instanceof Miss miss && miss.isAt(this, hash);
  }

  private final class Miss extends Absence {
    private final Transaction tx;
    private final int hash;
    private final @Nullable Object askedFor;

    Miss(Transaction tx, int hash, @Nullable Object askedFor) {
      this.tx = tx;
      this.hash = hash;
      this.askedFor = askedFor;
    }

    boolean isAt(HashCells cells, int other) {
      return cells == HashCells.this && hash == other;
    }

    @Override
    @Nullable Cell doubt(long readVersion, RedoLog own) {
      HashCell cell = peek(hash);
      boolean empty =
          cell == null || cell.isVacant() || (cell.load() == null && own.find(cell) != null);
      return empty && unlinkedAt <= readVersion ? null : root();
    }

    @Override
    Cell pin() {
      return use(tx, hash, askedFor);
    }
  }

  // Writing

  /** The cell that the attempt must write to change the keys of a hash code. It has read that. */
  public HashCell cellToChange(Transaction tx, int hash, @Nullable Object askedFor) {
    tx.requireWritable();
    tx.leaveSnapshot(root()); // which could not find a cell again that was vacant in it
    return cellFor(tx, hash, askedFor, true);
  }

  private HashCell cellFor(Transaction tx, int hash, @Nullable Object askedFor, boolean toChange) {
    while (true) {
      HashCell cell = use(tx, hash, askedFor);
      if (toChange && tx.capturesUpdates() && cell.load() == null) {
        tx.captureToAdd(additions()); // before the cell, as a block that iterates takes them
      }
      if (toChange) {
        tx.captureForUpdate(cell);
      }
      Object state = tx.read(cell);
      if (state == null) {
        catchUp(tx);
        if (isNewestAbsence(tx, hash)) {
          tx.dropNewestAbsence(); // the read of the cell says the same
        }
      }
      if (!wasRetired(cell, state)) {
        return cell;
      }
    }
  }

  /**
   * Like {@link #obtain}, but if the cell is vacant, it is not tidied away while the attempt lasts.
   */
  public HashCell use(Transaction tx, int hash, @Nullable Object askedFor) {
    while (true) {
      HashCell cell = obtain(hash, askedFor);
      HashCell.Users users = cell.users();
      if (users != null && !tx.hasWritten(cell)) {
        users.incrementAndGet();
        tidyAfter(tx, cell, users);
      }
      LockWord.awaitUnlocked(cell);
      if (!cell.isFinal()) {
        return cell;
      }
    }
  }

  /** A linked cell that was not retired a moment ago. */
  public HashCell obtain(int hash, @Nullable Object askedFor) {
    while (true) {
      HashCell cell = find(hash);
      cell = cell != null ? cell : link(new HashCell(this, hash, askedFor));
      if (!cell.isFinal()) {
        return cell;
      }
      tidy(cell);
    }
  }

  /** Gives keys to a cell in which the attempt has found none. */
  public void fill(Transaction tx, HashCell cell, Object state) {
    cell.rekey(tx, state);
    // The cell is linked by now, so a block that sets the flag later finds it.
    if (additionsWereRead && cell.load() == null) {
      tx.add(additions(), 0);
    }
  }

  /** Takes the last key out of a cell. */
  public void retire(Transaction tx, HashCell cell) {
    tx.requireWritable();
    tx.leaveSnapshot(root());
    cell.rekey(tx, HashCell.RETIRED);
    tidyAfter(tx, cell, null);
  }

  // Going through all cells

  /**
   * Makes the attempt conflict with every addition. The size is the cheaper way, but writers take
   * it after their cell, and a block that cannot give way must take the two in their order.
   */
  public void readAdditions(Transaction tx) {
    if (!tx.remembers(-token)) {
      if (tx.runsOnce()) {
        additionsWereRead = true;
        tx.read(additions());
      } else {
        size.read(tx);
      }
      tx.remember(-token);
    }
  }

  private LongCell additions() {
    LongCell known = additions;
    return known != null ? known : makeAdditions();
  }

  private synchronized LongCell makeAdditions() {
    if (additions == null) {
      additions = new CellGroup.Count(group, 0, true);
    }
    return additions;
  }

  /**
   * The cells that a table of this capacity would have in that bucket. After {@link
   * #readAdditions}, none is missing in which the attempt could see a key.
   */
  public void collect(@Nullable Transaction tx, int capacity, int bucket, List<HashCell> into) {
    collectLinked(capacity, bucket, into);
    if (tx == null) {
      return;
    }
    catchUp(tx);
    if (tx.runsOnce()) {
      into.stream().filter(cell -> cell.load() == null).forEach(cell -> tidyAfter(tx, cell, null));
    } else if (!into.isEmpty()) {
      into.removeIf(cell -> cell.isVacant() && !tx.hasWritten(cell));
    }
    NavigableMap<Long, PairCell> saved = savedFor(tx);
    if (!saved.isEmpty()) {
      long first = SavedPairs.placeOf(bucket);
      into.removeIf(cell -> saved.containsKey(SavedPairs.placeOf(cell.hash)));
      saved
          .subMap(first, first + (1L << 32) / capacity)
          .values()
          .forEach(cell -> into.add((HashCell) cell));
    }
  }

  // Outside a block

  /**
   * A commit without an attempt, as are the next two. After a false result nothing has happened.
   */
  public boolean tryFill(HashCell cell, PairCell.Pair pair) {
    try {
      return !additionsWereRead
          && LoneWrite.trySwap(root(), this, cell, null, pair, size.stripe(), 1);
    } finally {
      tidySafely(cell);
    }
  }

  /** The cell must hold the very key of the pair, with the old value. */
  public boolean tryReplace(HashCell cell, Object oldValue, PairCell.Pair pair) {
    return LoneWrite.trySwap(root(), this, cell, oldValue, pair, null, 0);
  }

  public boolean tryRetire(HashCell cell, PairCell.Pair expected) {
    boolean retired =
        LoneWrite.trySwap(root(), this, cell, expected, HashCell.RETIRED, size.stripe(), -1);
    tidySafely(cell);
    return retired;
  }

  /** Gives a cell its state while no other thread knows the table. */
  public void initialize(HashCell cell, Object state, int added) {
    cell.storeState(state);
    size.addBeforeUse(added);
  }

  /** The state of a cell while no other thread knows the table. */
  public static @Nullable Object initial(HashCell cell) {
    return cell.loadState();
  }

  // Tidying

  /** The users are those that the attempt counts among, if any. */
  private void tidyAfter(Transaction tx, HashCell cell, HashCell.@Nullable Users users) {
    Transaction parent = tx.parent();
    tx.afterEnd(
        new Cleanup.AfterSleep() {
          @Override
          protected void run() {
            if (parent != null && Captures.isLent(cell)) {
              tidyAfter(parent, cell, users); // the subtask has left the cell's fate to its parent
            } else if (users == null || users.decrementAndGet() == 0 || cell.load() != null) {
              tidySafely(cell);
            }
          }
        });
  }

  private void tidySafely(HashCell cell) {
    try {
      tidy(cell);
      size.trySpreadFrom(LARGE);
    } catch (VirtualMachineError e) {
      // The caller has committed. The cell does no harm, and the next use of its hash code finds
      // it.
    }
  }

  /** A vacant cell stays while anyone uses it or has captured it; they tidy it in turn. */
  private void tidy(HashCell cell) {
    while (cell.load() == null && cell.metadata == null && !cell.isInUse()) {
      if (!LoneWrite.tryFillUnobserved(cell, HashCell.RETIRED)) {
        LockWord.awaitUnlocked(cell);
      }
    }
    if (cell.isFinal()) {
      long version = LockWord.version(LockWord.awaitUnlocked(cell));
      for (long known = unlinkedAt; known < version; known = unlinkedAt) {
        UNLINKED_AT.compareAndSet(this, known, version);
      }
      unlink(cell);
    }
  }
}
