package dev.opaline.stm.engine;

import org.jspecify.annotations.Nullable;

/**
 * The commit protocol. The package's documentation says why the steps come in this order.
 *
 * <p>Any call may overflow the stack, so the code that cleans up after an error makes none.
 */
final class Commit {
  private Commit() {}

  /**
   * Tries once to make the writes visible. It never waits while it holds a lock.
   *
   * @param reads the reads to validate; null if they are captured and so cannot have changed
   * @return null on success, or else the cell that was in the way; nothing is locked either way
   */
  static @Nullable Cell attempt(RedoLog writes, @Nullable ReadSet reads, long readVersion) {
    Write[] entries = writes.entries;
    int size = writes.size;
    int locked = 0;
    boolean attended = false;
    try {
      // 1. Lock the write set, and give way to captures and owners.
      while (locked < size) {
        Cell cell = entries[locked].cell;
        if (entries[locked].key != 0) {
          locked++;
          continue;
        }
        if (!LockWord.tryLock(cell)) {
          return cell;
        }
        locked++;
        Side side = cell.side;
        if (side != null) {
          if (side.isBusy() || Permit.refuses(entries[locked - 1])) {
            return cell;
          }
          attended |= side.hasSleepers();
        }
      }
      // 2. Take a version.
      long writeVersion = Clock.now() + 1;
      // 3. Validate the reads.
      Cell doubtful = reads == null ? null : reads.firstInDoubt(readVersion, writes);
      if (doubtful != null) {
        return doubtful;
      }
      // 4. Do all that can still fail.
      if (Snapshot.anyOpen()) {
        Snapshot.saveOldValues(entries, size, writeVersion);
      }
      if ((attended && reads != null) || writes.hasPermits) {
        Headroom.check();
      } else if (writes.hasSlots) {
        Headroom.checkForSlots();
      }
      // 5. Write back and unlock.
      if (writes.hasPermits) {
        Permit.install(entries, size);
      }
      publish(entries, size, writeVersion);
      locked = 0;
    } finally {
      for (int i = 0; i < locked; i++) {
        Cell cell = entries[i].cell;
        if (entries[i].key == 0) {
          cell.word = cell.word & ~LockWord.LOCKED;
        }
      }
    }
    // 6. Wake the sleepers.
    if (attended) {
      wake(entries, size);
    }
    return null;
  }

  /**
   * Gives a cell that this thread has captured a new version, which fails all that have read it.
   */
  static void renew(Cell cell) {
    Headroom.check();
    Write write = new Write();
    write.cell = cell;
    Write[] entries = {write};
    while (!LockWord.tryLock(cell)) {
      LockWord.awaitUnlocked(cell);
    }
    long version = Clock.now() + 1;
    try {
      Snapshot.saveOldValues(entries, 1, version);
    } finally {
      LockWord.unlock(cell, version);
    }
  }

  /** Last entry first, so that all slots of a cell are stored before its lock is released. */
  @SuppressWarnings("NullAway") // a slot has a target
  private static void publish(Write[] entries, int size, long version) {
    int i = size - 1;
    try {
      for (; i >= 0; i--) {
        Write write = entries[i];
        write.store();
        if (write.key == 0) {
          LockWord.unlock(write.cell, version);
        }
      }
    } catch (StackOverflowError e) {
      // There is no way back, so do the rest without calls, but for those that room was kept for.
      for (; i >= 0; i--) {
        Write write = entries[i];
        Cell cell = write.cell;
        if (cell instanceof LongCell primitive) {
          primitive.bits = write.relative ? primitive.bits + write.bits : write.bits;
        } else if (cell instanceof RefCell reference) {
          reference.ref = write.relative ? reference.ref : write.ref;
        } else if (write.slots != null) {
          write.slots.store(write.target, write.index, write.bits, write.ref);
        }
        if (write.key == 0) {
          cell.word = (cell.word & LockWord.LASTING) | version;
        }
      }
    }
  }

  private static void wake(Write[] entries, int size) {
    for (int i = 0; i < size; i++) {
      Side side = entries[i].cell.side;
      if (side != null) {
        side.changed();
      }
    }
  }
}
