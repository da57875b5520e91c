package dev.opaline.stm.engine;

import static dev.opaline.stm.engine.Commit.ANY;
import static dev.opaline.stm.engine.Commit.ANY_NUMBER;
import static dev.opaline.stm.engine.Commit.attemptAlone;

import org.jspecify.annotations.Nullable;

/**
 * Writes outside any block, as commits without an attempt around them. After a false result nothing
 * has happened, and the caller runs a transaction instead.
 */
public final class LoneWrite extends Commit.Committer {
  private final Write[] entries = {new Write()};

  /** Whether it changes no value, and so needs nobody's leave. */
  private boolean renews;

  /** For the rare commits that must heed sleepers and snapshots, and so need a log. */
  LoneWrite() {}

  /** Sets the first value of a cell that no transaction has seen yet. */
  public static void initialize(RefCell cell, @Nullable Object ref) {
    cell.store(ref);
  }

  /** Like {@link #initialize(RefCell, Object)}. */
  public static void initialize(LongCell cell, long bits) {
    cell.store(bits);
  }

  public static boolean trySet(LongCell cell, long bits) {
    return attemptAlone(null, null, cell, ANY, bits, null, null, cell, 0, null, 0, 0);
  }

  public static boolean tryAdd(LongCell cell, long delta) {
    return attemptAlone(null, null, cell, ANY, delta, Slots.ADD, null, cell, 0, null, 0, 0);
  }

  public static boolean trySet(RefCell cell, @Nullable Object ref) {
    return attemptAlone(null, null, cell, ANY, 0, ref, null, cell, 0, null, 0, 0);
  }

  public static boolean trySet(
      Cell cell, Slots slots, Object target, int index, long bits, @Nullable Object ref) {
    return attemptAlone(null, null, cell, ANY, bits, ref, slots, target, index, null, 0, 0);
  }

  /** Replaces a reference and adds to a count, if any, provided that the root is as expected. */
  static boolean trySwap(
      RefCell root,
      @Nullable Object anchored,
      RefCell cell,
      @Nullable Object expected,
      @Nullable Object ref,
      @Nullable LongCell count,
      long delta) {
    return attemptAlone(
        root, anchored, cell, expected, 0, ref, null, cell, 0, count, ANY_NUMBER, delta);
  }

  /** Replaces a reference and a number, provided that they and the root hold what is expected. */
  public static boolean trySwapBoth(
      RefCell root,
      Object layout,
      RefCell cell,
      @Nullable Object expected,
      @Nullable Object ref,
      LongCell number,
      long from,
      long to) {
    return attemptAlone(
        root, layout, cell, expected, 0, ref, null, cell, 0, number, from, to - from);
  }

  /**
   * Gives a cell a new version, whoever has captured it, which fails the optimistic attempts that
   * have read it.
   */
  void renew(Cell cell) {
    renews = true;
    entries[0].cell = cell;
    entries[0].bits = 0;
    entries[0].relative = true;
    while (Commit.attempt(entries, 1, this) != null) {
      LockWord.awaitUnlocked(cell);
    }
  }

  /** Fills a cell that holds null, unless it has metadata. */
  static boolean tryFillUnobserved(PairCell cell, Object ref) {
    if (cell.metadata != null) {
      return false;
    }
    if (attemptAlone(null, null, cell, null, 0, ref, null, cell, 0, null, 0, 0)) {
      return true;
    }
    LoneWrite logged = new LoneWrite();
    logged.entries[0].cell = cell;
    logged.entries[0].ref = ref;
    return Commit.attempt(logged.entries, 1, logged) == null;
  }

  @Override
  boolean changesValues() {
    return !renews;
  }

  @Override
  @Nullable Cell firstInDoubt() {
    Cell cell = entries[0].cell;
    return renews || ((PairCell) cell).holds(null, entries[0].ref) ? null : cell;
  }

  @Override
  boolean isAdmitted(Write write, Cell.Metadata metadata) {
    return renews;
  }

  @Override
  boolean hasCaptured() {
    return false;
  }
}
