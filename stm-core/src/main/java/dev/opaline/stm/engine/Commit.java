package dev.opaline.stm.engine;

import org.jspecify.annotations.Nullable;

/**
 * The commit protocol. Every change of a value or a version is made here, and the package's
 * documentation says why the steps come in this order.
 *
 * <p>While a lock bit is held, nothing here parks, enters a monitor or calls user code. Any call
 * may overflow the stack, so the code that cleans up after an error makes none.
 */
final class Commit {
  /** The transaction that commits. Its methods are called under lock bits, and never wait. */
  abstract static class Committer extends Padded {
    /** Null unless it has made a {@link Note}. Not private: the commit reads it without a call. */
    @Nullable Recording recording;

    /** A cell that has changed since it was read, or that another commit has locked; if any. */
    abstract @Nullable Cell firstInDoubt();

    /** Whether the write may go ahead on a cell that has metadata. */
    abstract boolean isAdmitted(Write write, Cell.Metadata metadata);

    /**
     * Whether it has captured its cells. The stack then has room for releasing them, and for
     * waking.
     */
    abstract boolean hasCaptured();

    /** False if it gives new versions only, which is no reason to wake anyone. */
    boolean changesValues() {
      return true;
    }

    /** Whether a reader is likely to need this commit's version at once. Either answer is right. */
    boolean advancesClock() {
      return false;
    }

    /** The version after its read version, if it has taken that before anyone else; or 0. */
    long tryTakeNextVersion() {
      return 0;
    }
  }

  // A lone commit that expects one of these accepts whatever the cell holds.
  static final Object ANY = new Object();
  static final long ANY_NUMBER = Long.MIN_VALUE;

  private Commit() {}

  /**
   * Tries once to make the writes visible.
   *
   * @return null on success, or else the cell that was in the way; nothing is locked either way
   */
  static @Nullable Cell attempt(Write[] entries, int size, Committer committer) {
    int locked = 0;
    boolean hasSleepers = false;
    boolean hasSlots = false;
    Recorder.Ticket tickets = null;
    long outcome = Recorder.Ticket.VOID;
    try {
      // 1. Lock the write set, and step back from whatever other threads have announced on it.
      while (locked < size) {
        Write write = entries[locked];
        if (write.locks && !LockWord.tryLock(write.cell)) {
          return write.cell;
        }
        locked++;
        hasSlots |= write.slots != null;
        Cell.Metadata metadata = write.cell.metadata;
        if (metadata != null) {
          if (!committer.isAdmitted(write, metadata)) {
            return write.cell;
          }
          hasSleepers |= metadata.hasSleepers() && committer.changesValues();
        }
      }

      // 2. Take a place with each recorder, and a version.
      Recording recording = committer.recording;
      if (recording != null) {
        tickets = recording.tickets;
        recording.takePlaces();
      }
      long version = committer.tryTakeNextVersion();
      if (version == 0) {
        version = Clock.takeVersion(committer.advancesClock());

        // 3. Validate the reads, since another commit may have come between.
        Cell doubtful = committer.firstInDoubt();
        if (doubtful != null) {
          return doubtful;
        }
      }

      // 4. Do all that can still fail.
      if (recording != null && recording.isOutdated()) {
        return entries[0].cell;
      }
      if (OpenSnapshot.isAnyOpen()) {
        OpenSnapshot.showAll(entries, size, version);
      }
      if (hasSleepers && !committer.hasCaptured()) {
        Headroom.checkForWaking();
      } else if (hasSlots && size > 1) { // a single store is all or nothing by itself
        Headroom.checkForSlots();
      }

      // 5. Write back and unlock.
      publish(entries, size, version);
      locked = 0;
      outcome = version;
    } finally {
      for (; tickets != null; tickets = tickets.sibling) {
        tickets.version = outcome;
      }
      for (int i = 0; i < locked; i++) {
        Cell cell = entries[i].cell;
        if (entries[i].locks) {
          cell.word = cell.word & ~LockWord.LOCKED;
        }
      }
    }

    // 6. Wake the sleepers.
    if (hasSleepers) {
      wake(entries, size, committer.hasCaptured());
    }
    return null;
  }

  /**
   * {@link #attempt} for a lone call: the same steps in the same order, with arguments in place of
   * a log, which makes it three times as fast. It leaves steps 4 and 6 out, and fails where they
   * would be needed. Its reads are validated by value, so it never has to advance the clock, whose
   * cache line a producer and a consumer would otherwise fight over.
   *
   * @param anchor if any, a cell that is not written, but must be open and hold {@code anchored}
   * @param cell must hold {@code expected}, and gets the bits or the reference, or its slot does
   * @param number if any, a second cell, which must hold {@code from} and has {@code delta} added
   */
  static boolean attemptAlone(
      @Nullable RefCell anchor,
      @Nullable Object anchored,
      Cell cell,
      @Nullable Object expected,
      long bits,
      @Nullable Object ref,
      @Nullable Slots slots,
      Object target,
      int index,
      @Nullable LongCell number,
      long from,
      long delta) {
    int locked = 0;
    long published = 0;
    Error failure = null;
    try {
      // 1. Lock the write set, and step back from whatever other threads have announced on it.
      locked = number == null || LockWord.tryLock(number) ? 1 : 0;
      locked += locked == 1 && LockWord.tryLock(cell) ? 1 : 0;
      if (locked == 2 && isQuiet(cell, ref == Slots.ADD) && isQuiet(number, from == ANY_NUMBER)) {
        // 2. Take a version.
        long version = Clock.takeVersion(false);

        // 3. Validate the reads.
        if (holds(anchor, anchored, cell, expected, ref, number, from)
            && !OpenSnapshot.isAnyOpen()) {
          // 5. Write back and unlock. The one store that takes a call comes first.
          Write.store(cell, slots, target, index, bits, ref);
          published = version;
          if (number != null) {
            number.bits += delta;
          }
          LockWord.unlock(cell, version);
          locked = 1;
          if (number != null) {
            LockWord.unlock(number, version);
          }
          return true;
        }
      }
    } catch (Error e) { // a stack overflow, as a rule; nothing here throws an exception
      failure = e;
    }
    long kept = published == 0 ? ~LockWord.LOCKED : LockWord.LASTING;
    for (; locked > 0; locked--) {
      Cell held = locked == 2 ? cell : number;
      if (held != null) {
        held.word = (held.word & kept) | published;
      }
    }
    if (failure != null && published == 0) {
      throw failure;
    }
    return published != 0;
  }

  /** Whether a write to the cell, if there is one, is admitted and concerns no sleeper or store. */
  private static boolean isQuiet(@Nullable Cell cell, boolean adds) {
    Cell.Metadata metadata = cell == null ? null : cell.metadata;
    return cell == null
        || metadata == null
        || (metadata.admits(adds, false)
            && !metadata.hasSleepers()
            && !LockWord.isStored(cell.word));
  }

  private static boolean holds(
      @Nullable RefCell anchor,
      @Nullable Object anchored,
      Cell cell,
      @Nullable Object expected,
      @Nullable Object next,
      @Nullable LongCell number,
      long from) {
    return (expected == ANY
            || (cell instanceof PairCell pair
                ? pair.holds(expected, next)
                : ((RefCell) cell).ref == expected))
        && (number == null || from == ANY_NUMBER || number.bits == from)
        && (anchor == null || (isOpen(anchor) && (anchored == ANY || anchor.load() == anchored)));
  }

  /** Whether the cell is unlocked, and has no flag that concerns this thread's writes. */
  private static boolean isOpen(Cell cell) {
    long word = cell.word;
    return word <= LockWord.VERSION
        || (!LockWord.isLocked(word) && isQuiet(cell, false) && cell.word == word);
  }

  /** Last entry first, so that all slots of a cell are stored before its lock is released. */
  @SuppressWarnings("NullAway") // a slot has a target
  private static void publish(Write[] entries, int size, long version) {
    int i = size - 1;
    try {
      for (; i >= 0; i--) {
        Write write = entries[i];
        write.store();
        if (write.locks) {
          LockWord.unlock(write.cell, version);
        }
      }
    } catch (StackOverflowError e) {
      // There is no way back, so do the rest without calls, but for those that room was kept for.
      for (; i >= 0; i--) {
        Write write = entries[i];
        Cell cell = write.cell;
        if (write.slots != null) {
          write.slots.store(write.target, write.index, write.bits, write.ref);
        } else if (cell instanceof LongCell primitive) {
          primitive.bits = write.relative ? primitive.bits + write.bits : write.bits;
        } else if (!write.relative && cell instanceof PairCell both) {
          both.key = write.ref instanceof PairCell.Pair pair ? pair.key : null;
          both.ref = write.ref instanceof PairCell.Pair pair ? pair.value : write.ref;
        } else if (!write.relative && cell instanceof RefCell reference) {
          reference.ref = write.ref;
        }
        if (write.locks) {
          cell.word = (cell.word & LockWord.LASTING) | version;
        }
      }
    }
  }

  private static void wake(Write[] entries, int size, boolean captured) {
    for (int i = 0; i < size; i++) {
      Cell.Metadata metadata = entries[i].cell.metadata;
      if (metadata != null) {
        metadata.wakeSleepers(captured);
      }
    }
  }
}
