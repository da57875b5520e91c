package dev.opaline.stm.engine;

import static java.util.Objects.requireNonNull;

import org.jspecify.annotations.Nullable;

/**
 * The slow paths of an attempt: what it does on meeting another transaction. It extends its read
 * version, waits, or turns to capturing, and gives up only when something it read has changed.
 *
 * <p>Methods that return a {@link Signal} return null on success.
 */
final class Contention {
  /** How often to try to read one cell, or to commit, before capturing instead. */
  private static final int TRIES = 16;

  private final Transaction tx;
  final Located scratch = new Located();

  /** The cell behind the last failure. */
  @Nullable Cell obstacle;

  /** The cell that the block last asked to capture for writing. */
  @Nullable Cell lastWanted;

  /** Whether everything read or written so far is captured. */
  boolean capturing;

  /** The gate that this attempt has closed, or is about to. */
  @Nullable Gate gate;

  /** The attempt that this one is a {@link Subtask} of. */
  @Nullable Transaction parent;

  /** The first of the holds that end with this attempt. */
  @Nullable Holding lingering;

  private @Nullable Captures captures;
  private @Nullable Snapshot snapshot;

  /** How many reads all extensions together have validated. */
  private long revalidated;

  Contention(Transaction tx) {
    this.tx = tx;
  }

  void reset() {
    if (gate != null && captures != null) {
      gate.endFor(captures);
      gate = null;
    }
    releaseCaptures();
    for (; lingering != null; lingering = lingering.next) {
      lingering.release();
    }
    if (snapshot != null) {
      snapshot.close();
      snapshot = null;
    }
    obstacle = null;
    lastWanted = null;
    parent = null;
    scratch.ref = null;
    scratch.locate(null, null, 0);
    revalidated = 0;
  }

  // Reading

  long openSnapshot() {
    snapshot = new Snapshot();
    return snapshot.open();
  }

  /** Reads a cell that was locked, guarded, owned or too new; or any cell, when capturing. */
  Value read(Cell cell) {
    Ownership.checkRead(tx, cell, load(cell));
    return scratch;
  }

  /** Leaves the cell's value in {@link #scratch}, and returns the permit that goes with it. */
  @Nullable Permit load(Cell cell) {
    return Ownership.pendingOr(loadCommitted(cell), tx, cell);
  }

  private @Nullable Permit loadCommitted(Cell cell) {
    for (int tries = 0; !capturing; tries++) {
      long word = LockWord.awaitUnlocked(cell);
      long version = LockWord.version(word);
      if (isGuardedByOther(cell, word)) {
        if (tries < TRIES) {
          awaitRelease(cell, true);
        } else {
          tx.raiseIfAny(escalate(cell));
        }
      } else if (version <= tx.readVersion) {
        scratch.loadFrom(cell);
        Permit permit = Permit.of(cell);
        if (cell.word == word) {
          return permit;
        }
      } else if (snapshot != null) {
        boolean fails =
            Snapshot.hasNoPast(cell) || (snapshot.straddlesHold && !tx.isPureSnapshot());
        tx.raiseIfAny(fails ? blame(cell, Signal.CONFLICT) : null);
        snapshot.loadOldValue(cell, scratch);
        return snapshot.oldPermit(cell);
      } else if (tries >= TRIES || revalidated > 16L * tx.reads.size() + (1 << 14)) {
        // Extending again and again would starve this read, or take quadratic time.
        tx.raiseIfAny(escalate(cell));
      } else {
        extendTo(version);
      }
    }
    capture(
        cell,
        cell instanceof ObjectCell && scratch.isExclusive() && tx.runsOnce() && !tx.isReadOnly());
    scratch.loadFrom(cell);
    Subtask.overlay(parent, cell, scratch);
    return Permit.of(cell);
  }

  private boolean isGuardedByOther(Cell cell, long word) {
    return LockWord.isGuarded(word) && !tx.isPureSnapshot() && Direct.isCapturedByOther(cell);
  }

  void awaitRelease(Cell cell, boolean toRead) {
    tx.throwIfDoomed();
    tx.raiseIfAny(blame(cell, Blocking.untilReleased(cell, toRead, tx.patience(), captures)));
  }

  /** Moves the read version forward, provided that all earlier reads hold there too. */
  private void extendTo(long version) {
    long now = Clock.advanceTo(version); // first, so that a commit which slips by is newer still
    tx.raiseIfAny(validate());
    if (tx.reads.size() > TRIES) {
      tx.unusual = true;
      revalidated += tx.reads.size();
    }
    tx.setReadVersion(now);
  }

  private @Nullable Signal validate() {
    Cell changed = tx.reads.firstChanged(tx.readVersion);
    return changed == null ? null : blame(changed, Signal.CONFLICT);
  }

  @Nullable Signal blame(Cell cell, @Nullable Signal failure) {
    if (failure != null) {
      tx.unusual = true;
      obstacle = cell;
    }
    return failure;
  }

  // Capturing

  Captures captures(int rank) {
    if (captures == null) {
      Headroom.check();
      tx.unusual = true;
      captures = new Captures(rank);
    }
    return captures;
  }

  void capture(Cell cell, boolean exclusive) {
    tx.throwIfDoomed(); // the block has caught a signal; there is no point in waiting
    tx.raiseIfAny(tryCapture(cell, exclusive));
  }

  void beforeWrite(Cell cell) {
    captureToWrite(cell);
    Ownership.checkWrite(tx, cell);
    if (parent != null) {
      Subtask.refuseOutsideState(cell);
    }
  }

  void captureToWrite(Cell cell) {
    if (capturing) {
      lastWanted = cell;
      capture(cell, true);
    }
  }

  /**
   * Makes an attempt that has just begun capture all that it touches.
   *
   * @param rank higher ranks win in a cycle of waits
   * @param inFront whether to wait for the turn to outrank all others
   * @param toWrite a cell to capture exclusively at once, if any
   */
  void captureFromStart(int rank, boolean inFront, @Nullable Cell toWrite) {
    captures(rank).rank = rank;
    if (inFront) {
      capture(Captures.FRONT, true);
      captures(0).rank = Captures.FRONT_RANK;
    }
    if (toWrite != null) {
      capture(toWrite, true);
    }
    tx.raiseIfAny(captureAll());
  }

  private @Nullable Signal tryCapture(Cell cell, boolean exclusive) {
    return blame(cell, captures(0).capture(cell, exclusive, tx.patience()));
  }

  private @Nullable Signal escalate(Cell cause) {
    Events.escalation(tx.context, "capturing", cause);
    return captureAll();
  }

  /** Turns to capturing without running the block again. On success nothing can conflict. */
  @Nullable Signal captureAll() {
    if (capturing) {
      return null;
    }
    boolean holdsNothingElse = captures == null;
    Signal failure = tryCaptureAll();
    for (int rank = 1; failure == Signal.GIVE_WAY && holdsNothingElse; rank++) {
      releaseCaptures();
      failure = Blocking.untilReleased(requireNonNull(obstacle), false, tx.patience(), null);
      if (failure == null) {
        captures(rank);
        failure = tryCaptureAll();
      }
    }
    if (failure == null) {
      capturing = true;
      tx.leaveFastPaths();
    }
    return failure;
  }

  private @Nullable Signal tryCaptureAll() {
    tx.writes.mergeRepeats();
    Signal failure = validate(); // an attempt that is lost already should not wait
    for (int i = 0; i < tx.writes.size && failure == null; i++) {
      Write write = tx.writes.entries[i];
      failure = tryCapture(write.cell, true);
      failure = failure != null ? failure : checkOwner(write);
    }
    for (int i = 0; i < tx.reads.size() && failure == null; i++) {
      failure = tryCapture(tx.reads.get(i), false);
    }
    return failure != null ? failure : validate();
  }

  /** A write that read nothing meets a new owner only here. The next attempt is refused at once. */
  private @Nullable Signal checkOwner(@Nullable Write write) {
    return write != null && write.key == 0 && Permit.refuses(write)
        ? blame(write.cell, Signal.CONFLICT)
        : null;
  }

  private void releaseCaptures() {
    if (captures != null) {
      captures.releaseAll();
      captures = null;
    }
    capturing = false;
  }

  // Committing

  /** A lock or a capture in the way is no conflict yet: waits, and tries the same logs again. */
  @Nullable Signal commitPast(Cell firstInTheWay) {
    // It may have been in its own way.
    Cell inTheWay =
        tx.writes.mergeRepeats()
            ? Commit.attempt(tx.writes, tx.reads, tx.readVersion)
            : firstInTheWay;
    for (int tries = 0; inTheWay != null; tries++) {
      if (Subtask.isLent(inTheWay) && tx.writes.find(inTheWay) != null) {
        throw new IllegalStateException(
            "A subtask's hook cannot change "
                + Names.describe(inTheWay)
                + ", which the enclosing task holds; change it in the subtask itself");
      }
      Signal failure = capturing ? null : makeWay(inTheWay, tries);
      if (failure != null) {
        return failure;
      }
      LockWord.awaitUnlocked(inTheWay);
      inTheWay = Commit.attempt(tx.writes, capturing ? null : tx.reads, tx.readVersion);
    }
    return null;
  }

  private @Nullable Signal makeWay(Cell inTheWay, int tries) {
    Signal failure = validate();
    failure = failure != null ? failure : checkOwner(tx.writes.find(inTheWay));
    if (failure != null) {
      return failure;
    }
    if (tries >= TRIES) {
      return escalate(inTheWay);
    }
    Backoff.afterCollision(tries, tx.writes.size);
    return tx.writes.find(inTheWay) == null
        ? null
        : blame(inTheWay, Blocking.untilReleased(inTheWay, false, tx.patience(), captures));
  }
}
