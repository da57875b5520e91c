package dev.opaline.stm.engine;

import java.util.Objects;
import org.jspecify.annotations.Nullable;

/**
 * A thread's descriptor: the state of the attempt that it is running, reused for the next.
 *
 * <p>An attempt starts out optimistic. It may read from a {@link Snapshot} instead, and it may turn
 * to capturing at any point; see {@link Contention}. All three ways share the logs and the commit.
 */
public final class Transaction extends Padded {
  /** A {@link #phase}: no attempt. */
  public static final int IDLE = 0;

  /** A {@link #phase}: the attempt is over, but {@link #end} has not finished. */
  public static final int ENDING = 1;

  /** A {@link #phase}: the block is running. */
  public static final int RUNNING = 2;

  /** A {@link #phase}: a change or a decider is running, which must not touch any cell. */
  public static final int CALLBACK = 3;

  /** No lock word is this low. */
  private static final long ALWAYS_SLOW = -1;

  static final int WRITABLE = Integer.MAX_VALUE;

  /** A field, so that it can be set when the stack has no room for a call. */
  public int phase;

  /** Null for a plain {@code atomic}, until the caller needs more. */
  public @Nullable Context context;

  /** Counted by the caller. Other threads read it without ordering, so their count may lag. */
  public long commits;

  final ReadSet reads = new ReadSet();
  final RedoLog writes = new RedoLog();
  long readVersion;

  /** What the attempt has made, if it has made any woven object or array. */
  public @Nullable Nursery nursery;

  /** Takes this descriptor's seat while it is suspended. */
  @Nullable Transaction understudy;

  final Descriptors.Seat seat;
  final Contention contention = new Contention(this);

  /** The highest lock word that a read accepts without a closer look. */
  long fastLimit;

  /** Whether anything in {@link #contention}, or any field below, needs to be reset. */
  boolean unusual;

  boolean logsReads = true;
  boolean checksWrites;
  int readOnlyDepth = WRITABLE;
  private @Nullable Signal signal;

  Transaction(Descriptors.Seat seat) {
    this.seat = seat;
  }

  // Life cycle

  /** The attempt that the calling thread is running, if any. In a callback, asking is misuse. */
  public static @Nullable Transaction running() {
    Transaction tx = Descriptors.peek();
    if (tx == null || tx.phase == RUNNING) {
      return tx;
    }
    tx.refuseInCallback();
    return null;
  }

  public static boolean isRunning() {
    return runningOrNull() != null;
  }

  /** The attempt whose change or decider the calling thread is running, if any. */
  public static @Nullable Transaction inCallback() {
    Transaction tx = Descriptors.peek();
    return tx != null && tx.phase == CALLBACK ? tx : null;
  }

  /** Like {@link #running}, but null in a callback. */
  public static @Nullable Transaction runningOrNull() {
    Transaction tx = Descriptors.peek();
    return tx != null && tx.phase == RUNNING ? tx : null;
  }

  public void refuseInCallback() {
    if (phase == CALLBACK) {
      throw new IllegalStateException(
          "A change or decider runs in the middle of a commit or rollback, so it cannot use refs,"
              + " woven fields, blocks, retry() or an ElidedLock; read what it needs in the block beforehand,"
              + " or use afterCommit");
    }
  }

  /** The calling thread's descriptor: either running, or ready for {@link #begin}. */
  public static Transaction acquire() {
    Transaction tx = Descriptors.peek();
    return tx != null ? tx : Descriptors.assign();
  }

  public void begin() {
    if (phase != IDLE) {
      reset();
    }
    setReadVersion(Clock.now());
    phase = RUNNING;
  }

  /** Releases and forgets everything. The descriptor must not be used afterwards. */
  public void end() {
    reset();
    if (seat == Descriptors.NO_SEAT) {
      Descriptors.giveBack(this);
    }
  }

  private void reset() {
    if (unusual) {
      resetUnusual();
    }
    context = null;
    reads.clear();
    writes.clear();
    phase = IDLE;
  }

  private void resetUnusual() {
    contention.reset();
    if (nursery != null) {
      nursery.close();
      nursery = null;
    }
    logsReads = true;
    checksWrites = false;
    readOnlyDepth = WRITABLE;
    signal = null;
    unusual = false;
  }

  Patience patience() {
    return context == null ? Patience.UNTIL_INTERRUPTED : context.patience();
  }

  // Reads

  public long read(LongCell cell) {
    Write write = writes.size == 0 ? null : logged(cell);
    if (write == null) {
      return readCommitted(cell);
    }
    return write.relative ? readCommitted(cell) + write.bits : write.bits;
  }

  private long readCommitted(LongCell cell) {
    long word = cell.word;
    long bits = cell.load();
    if (word > fastLimit || cell.word != word) {
      bits = contention.read(cell).bits;
    }
    noteRead(cell);
    return bits;
  }

  public @Nullable Object read(RefCell cell) {
    Write write = writes.size == 0 ? null : logged(cell);
    if (write != null && !write.relative) {
      return write.ref;
    }
    long word = cell.word;
    Object ref = cell.load();
    if (word > fastLimit || cell.word != word) {
      ref = contention.read(cell).ref;
      contention.scratch.ref = null;
    }
    noteRead(cell);
    return ref;
  }

  private @Nullable Write logged(Cell cell) {
    if (writes.hasPermits) {
      Ownership.checkLogged(this, cell);
    }
    return writes.find(cell);
  }

  void noteRead(Cell cell) {
    if (logsReads) {
      reads.add(cell);
    }
  }

  void setReadVersion(long version) {
    readVersion = version;
    fastLimit = version;
  }

  // Writes

  public void write(LongCell cell, long bits) {
    Write write = open(cell);
    write.bits = bits;
    write.relative = false;
  }

  public void add(LongCell cell, long delta) {
    open(cell).bits += delta;
  }

  public void write(RefCell cell, @Nullable Object ref) {
    open(cell).set(ref);
  }

  /** Before a read that a write will follow: two blocks that both had to upgrade would deadlock. */
  public void captureForUpdate(Cell cell) {
    if (checksWrites && !isReadOnly()) {
      contention.captureToWrite(cell);
    }
  }

  private Write open(Cell cell) {
    if (checksWrites || LockWord.isOwned(cell.word)) {
      requireWritable();
      contention.beforeWrite(cell);
      return writes.open(cell);
    }
    return writes.openBlind(cell);
  }

  public void requireWritable() {
    if (isReadOnly()) {
      throw new IllegalStateException(
          "A snapshot is read-only; use atomic(...) for a block that changes anything");
    }
  }

  /** Reads a cell that no other attempt knows. */
  public @Nullable Object readPrivate(RefCell cell) {
    Write write = writes.find(cell);
    return write == null ? cell.ref : write.ref;
  }

  /** Writes a cell that no other attempt knows, which even a snapshot may do. */
  public void writePrivate(RefCell cell, @Nullable Object ref) {
    cell.word = LockWord.VERSION; // too new for any snapshot to keep its value
    writes.open(cell).set(ref);
  }

  // Nested blocks

  /** Starts a nested block, and returns its depth. */
  public int openNested() {
    throwIfSignalled();
    writes.openSavepoint();
    return writes.trail.depth;
  }

  /** Ends the nested block at {@code depth}, and keeps its writes. */
  public void keepNested(int depth) {
    throwIfSignalled();
    requireDepth(depth);
    writes.keepSavepoint();
    if (readOnlyDepth >= depth) {
      readOnlyDepth = WRITABLE;
    }
  }

  /** Ends the nested block at {@code depth}, and forgets its writes but not its reads. */
  public void undoNested(int depth) {
    writes.undoSavepoint(depth);
    if (readOnlyDepth >= depth) {
      readOnlyDepth = WRITABLE;
    }
  }

  public boolean isNested() {
    return writes.trail.depth > 0;
  }

  void requireDepth(int depth) {
    if (writes.trail.depth != depth) {
      throw new StackOverflowError("The stack had no room to undo a nested block");
    }
  }

  /** Refuses writes until the innermost block ends. */
  public void makeReadOnly() {
    checkWrites();
    readOnlyDepth = Math.min(readOnlyDepth, writes.trail.depth);
  }

  public boolean isReadOnly() {
    return readOnlyDepth != WRITABLE;
  }

  // Signals

  public @Nullable Signal signal() {
    return signal;
  }

  /** Dooms the attempt, and returns what to throw. An earlier, graver signal stands. */
  public Signal raise(Signal raised) {
    doom(raised);
    return Objects.requireNonNull(signal);
  }

  void doom(Signal raised) {
    unusual = true;
    if (signal == null || (signal.isLocal() && !raised.isLocal())) {
      signal = raised;
    }
  }

  /** Takes back the signal, if it is this one: the block that raised it has been undone. */
  public boolean answer(Signal expected) {
    if (signal != expected) {
      return false;
    }
    signal = null;
    return true;
  }

  public void throwIfSignalled() {
    if (signal != null) {
      throw signal;
    }
  }

  void throwIfDoomed() {
    if (signal != null && !signal.isLocal()) {
      throw signal;
    }
  }

  void raiseIfAny(@Nullable Signal failure) {
    if (failure != null) {
      throw raise(failure);
    }
  }

  // Ways to run; see Modes

  /** Whether the attempt is an outermost {@code snapshot}, which never fails and never waits. */
  public boolean isPureSnapshot() {
    return !logsReads;
  }

  /** Whether the attempt captures all that it touches, and never gives way. */
  public boolean runsOnce() {
    return contention.capturing && contention.captures(0).rank >= Captures.HOLDER_RANK;
  }

  /**
   * Whether the attempt has written the cell; if it runs once, whether it or a parent has touched
   * it.
   */
  public boolean holds(Cell cell) {
    return runsOnce()
        ? contention.captures(0).holds(cell) || Subtask.isLent(cell)
        : writes.find(cell) != null;
  }

  void leaveFastPaths() {
    checkWrites();
    fastLimit = ALWAYS_SLOW;
  }

  void checkWrites() {
    unusual = true;
    checksWrites = true;
  }

  // Commit

  /** Whether the logs are no longer than this. A cell that was used twice may count twice. */
  public boolean isWithin(int mostReads, int mostWrites) {
    return reads.size() <= mostReads && writes.size <= mostWrites;
  }

  public void forgetRepeats() {
    writes.mergeRepeats();
    reads.removeRepeats();
  }

  /**
   * Makes sure that {@link #commit} will succeed, and keeps readers away from the writes until the
   * attempt ends; or returns false and leaves the reason in {@link #signal()}.
   */
  public boolean secure() {
    if (signal != null) {
      return false;
    }
    requireDepth(0);
    if (!succeeded(contention.captureAll())) {
      return false;
    }
    contention.captures(0).guardAll();
    return true;
  }

  /** Commits, or returns false and leaves the reason in {@link #signal()}. */
  public boolean commit() {
    if (signal != null) {
      return false;
    }
    requireDepth(0);
    if (writes.size == 0) {
      return true; // every read was consistent when it was made
    }

    Cell inTheWay = Commit.attempt(writes, contention.capturing ? null : reads, readVersion);
    return inTheWay == null || succeeded(contention.commitPast(inTheWay));
  }

  private boolean succeeded(@Nullable Signal failure) {
    if (failure != null) {
      doom(failure);
    }
    return failure == null;
  }
}
