package dev.opaline.stm.engine;

import org.jspecify.annotations.Nullable;

/**
 * A call outside any block that changes up to three cells, as a {@link Commit} without an attempt
 * around it. What it has read is validated by value, so it never has to advance the clock, whose
 * cache line a producer and a consumer would otherwise fight over.
 *
 * <p>The caller describes the change and calls {@link #tryCommit}, with no other code in between.
 */
public final class LoneWrite extends Commit.Source {
  private static final int MOST = 3;

  /** A write, and what its cell must hold beforehand. */
  private static final class Swap extends Write {
    private boolean compares;
    private long expectedBits;
    private @Nullable Object expectedRef;

    boolean isAsExpected() {
      return !compares
          || (cell instanceof LongCell number
              ? number.bits == expectedBits
              : ((RefCell) cell).ref == expectedRef);
    }
  }

  private final Swap[] entries = new Swap[MOST];
  private int size;
  private @Nullable RefCell anchor;
  private @Nullable Object anchored;
  private boolean unobserved;

  /** Whether this object is one for {@link #renew}, which needs nobody's leave. */
  private boolean captured;

  LoneWrite() {}

  /**
   * Gives a cell that this thread has captured a new version, which fails all that have read it.
   */
  void renew(Cell cell) {
    captured = true;
    do {
      LockWord.awaitUnlocked(cell);
      cleared().append(cell).set(0, null);
      entries[0].relative = true;
    } while (!tryCommit());
  }

  /** Sets the first value of a cell that no transaction has seen yet. */
  public static void initialize(RefCell cell, @Nullable Object ref) {
    cell.store(ref);
  }

  /** Forgets a change whose description was cut short by an error. */
  LoneWrite cleared() {
    size = 0;
    anchor = null;
    unobserved = false;
    return this;
  }

  /** The change counts only while this cell, which it does not write, is open and holds this. */
  public LoneWrite provided(RefCell cell, @Nullable Object expected) {
    anchor = cell;
    anchored = expected;
    return this;
  }

  public LoneWrite set(LongCell cell, long bits) {
    append(cell).bits = bits;
    return this;
  }

  public LoneWrite set(RefCell cell, @Nullable Object ref) {
    append(cell).ref = ref;
    return this;
  }

  public LoneWrite set(
      Cell cell, Slots slots, Object target, int index, long bits, @Nullable Object ref) {
    Swap write = append(cell);
    write.slots = slots;
    write.target = target;
    write.index = index;
    write.set(bits, ref);
    return this;
  }

  public LoneWrite add(LongCell cell, long delta) {
    Swap write = append(cell);
    write.bits = delta;
    write.relative = true;
    return this;
  }

  public LoneWrite swap(LongCell cell, long expected, long bits) {
    Swap write = append(cell);
    write.bits = bits;
    write.expectedBits = expected;
    write.compares = true;
    return this;
  }

  public LoneWrite swap(RefCell cell, @Nullable Object expected, @Nullable Object ref) {
    Swap write = append(cell);
    write.ref = ref;
    write.expectedRef = expected;
    write.compares = true;
    return this;
  }

  /** The change counts only if its first cell has no metadata, and no listener needs its past. */
  LoneWrite ifUnobserved() {
    unobserved = true;
    return this;
  }

  private Swap append(Cell cell) {
    Swap write = entries[size];
    if (write == null) {
      write = new Swap();
      entries[size] = write;
    }
    write.cell = cell;
    write.slots = null;
    write.relative = false;
    write.compares = false;
    size++;
    return write;
  }

  /** After a false result nothing has happened, and the caller runs a transaction instead. */
  @SuppressWarnings("NullAway") // an unused entry must not keep its cell alive
  public boolean tryCommit() {
    try {
      return Commit.attempt(entries, size, this) == null;
    } finally {
      while (size > 0) { // without a call: an overflow here would hide that it has committed
        Swap write = entries[--size];
        write.cell = null;
        write.ref = null;
        write.target = null;
        write.expectedRef = null;
      }
      anchor = null;
      anchored = null;
    }
  }

  @Override
  @Nullable Cell firstInDoubt() {
    for (int i = 0; i < size; i++) {
      if (!entries[i].isAsExpected()) {
        return entries[i].cell;
      }
    }
    if (unobserved && Commit.isObserved(entries[0].cell)) {
      return entries[0].cell;
    }
    RefCell cell = anchor;
    return cell == null || (isOpen(cell) && cell.load() == anchored) ? null : cell;
  }

  /** Whether the anchor is unlocked, and has no flag that concerns this thread's writes. */
  private boolean isOpen(Cell cell) {
    long word = cell.word;
    if (word <= LockWord.VERSION) {
      return true;
    }
    Cell.Metadata metadata = cell.metadata;
    return !LockWord.isLocked(word)
        && metadata != null
        && metadata.admits(entries[0], false)
        && cell.word == word;
  }

  @Override
  boolean isAdmitted(Write write, Cell.Metadata metadata) {
    return captured || metadata.admits(write, false);
  }

  @Override
  boolean hasHeadroom() {
    return false;
  }
}
