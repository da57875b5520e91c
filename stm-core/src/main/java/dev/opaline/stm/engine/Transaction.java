package dev.opaline.stm.engine;

import static dev.opaline.stm.engine.CaptureMode.PEEK;
import static dev.opaline.stm.engine.CaptureMode.READ;
import static dev.opaline.stm.engine.CaptureMode.WRITE;
import static java.util.Objects.requireNonNull;

import java.util.List;
import java.util.Map;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/**
 * An attempt that gets on with other threads. On meeting one it extends its read version, waits, or
 * turns to capturing, and it gives up only if something that it read has changed or it must give
 * way.
 *
 * <p>It starts out optimistic. It may read from a {@link Snapshot} instead, and it may turn to
 * {@link Captures} at any point. All three ways share the logs and the commit. Methods that return
 * a {@link Signal} return null on success.
 */
public final class Transaction extends Descriptor {
  /** How often to try to read one cell, or to commit, before capturing instead. */
  private static final int TRIES = 16;

  static final Function<Descriptors.Binding, Descriptor> FACTORY = Transaction::new;

  /** The call that an attempt belongs to. */
  public interface Context {
    /** The name of the call's transactor, if it has one. */
    @Nullable String name();

    /** Where the blocks of that name are counted. */
    Events.@Nullable Counts counts();

    /** How long the attempt waits for other threads' captures. */
    WaitLimit waitLimit();

    /** Whether the attempt may hold locks that the wait graph cannot see, such as a database's. */
    default boolean holdsOutsideLocks() {
      return false;
    }

    /** Because of such locks, when any wait that the thread begins now must end; or null. */
    default @Nullable WaitLimit limitBehindOutsideLocks() {
      return null;
    }
  }

  /** Writes that are not committed, but that a capturing attempt reads as if they were. */
  interface Overlay {
    /** Turns a committed value into the one to read; {@code slot} is -1 for the cell's own. */
    void applyTo(Cell cell, int slot, Value value);

    void beforeWrite(Cell cell);
  }

  /** Is shown every read of committed state and every write, and may refuse them. */
  public interface Inspector {
    /** Comes before each. */
    void beforeAccess();

    void afterRead(@Nullable Object value);
  }

  /** A value of the library's own that has users' objects in it. */
  public interface Box {
    Iterable<? extends @Nullable Object> contents();
  }

  /** Housekeeping that follows an attempt, outside any block, however the attempt has ended. */
  public abstract static class Cleanup {
    private @Nullable Cleanup older;

    protected abstract void run();

    /** Puts this one in front of a list, and returns it. */
    final Cleanup before(@Nullable Cleanup others) {
      older = others;
      return this;
    }

    static void runAll(@Nullable Cleanup newest) {
      for (Cleanup due = newest; due != null; due = due.older) {
        due.run();
      }
    }
  }

  /** All that only some attempts need. */
  private final class Extras extends Resource {
    private @Nullable Captures captures;
    private @Nullable Snapshot snapshot;
    private @Nullable Overlay overlay;
    private @Nullable Inspector inspector;

    @Override
    void release() {
      if (captures != null) {
        captures.releaseAll();
      }
      if (snapshot != null) {
        for (Cleanup next, due = snapshot.release(); due != null; due = next) {
          next = due.older;
          afterEnd(due);
        }
      }
      extras = null;
    }
  }

  /** Cells that were costly to find. They outlast the attempt, so they must keep nothing alive. */
  final @Nullable Cell[] recent = new Cell[4];

  private @Nullable Context context;
  private @Nullable Extras extras;
  private @Nullable Cleanup cleanups;

  static {
    Handles.initialize(
        Backoff.class,
        Events.class,
        OutsideLocks.class,
        PlainReads.class,
        Signal.class,
        Slots.class,
        Suspension.class,
        WaitGraph.class);
    rehearse();
  }

  /**
   * Takes a commit through all its steps. The JVM loads and links code at its first use, which
   * blocks, and needs stack and heap; that must not happen under a lock bit or in a clean-up.
   */
  private static void rehearse() {
    Transaction tx = new Transaction(Descriptors.UNBOUND);
    tx.begin();
    tx.useSnapshot(false);
    RefCell reference = new RefCell(null);
    tx.write(reference, null);
    tx.add(new LongCell(0), 1);
    OldValues.rehearse(reference);
    if (tx.secure()) {
      tx.guardWrites();
      tx.commit();
    }
    tx.reset();
    LoneWrite.trySwap(reference, new RefCell(null), null, null, new LongCell(0), 1);
  }

  private Transaction(Descriptors.Binding binding) {
    super(binding);
  }

  // The calling thread's attempt

  /** Like {@link #current}, for callers that need more than to read and write. */
  public static @Nullable Transaction running() {
    return (Transaction) current();
  }

  public static boolean isRunning() {
    return inPhase(RUNNING) != null;
  }

  /** Like {@link #running}, but null in a callback. */
  public static @Nullable Transaction runningOrNull() {
    return inPhase(RUNNING);
  }

  /** Like {@link #running}, but in a callback it returns {@code inCallback}. */
  public static @Nullable Object runningOr(Object inCallback) {
    Descriptor tx = Descriptors.peek();
    return tx == null || tx.phase == RUNNING ? tx : tx.phase == CALLBACK ? inCallback : null;
  }

  /** The calling thread's attempt, if it is in this phase. */
  public static @Nullable Transaction inPhase(int phase) {
    Transaction tx = (Transaction) Descriptors.peek();
    return tx != null && tx.phase == phase ? tx : null;
  }

  /** The calling thread's descriptor: either running, or ready for {@link #begin}. */
  public static Transaction acquire() {
    Descriptor tx = Descriptors.peek();
    return (Transaction) (tx != null ? tx : Descriptors.assign(FACTORY));
  }

  /** Releases and forgets everything. The descriptor must not be used afterwards. */
  public void end() {
    reset();
    Cleanup due = takeCleanups();
    if (binding == Descriptors.UNBOUND) {
      Descriptors.giveBack(this);
    }
    if (due != null) {
      Cleanup.runAll(due);
    }
  }

  /** Has the cleanup follow the end of the oldest open snapshot; returns false if none is open. */
  public static boolean afterOldestSnapshot(Cleanup cleanup) {
    for (Commit.Listener listener : Commit.listeners()) {
      if (((Snapshot) listener).afterEnd(cleanup)) {
        return true;
      }
    }
    return false;
  }

  @Nullable Cleanup takeCleanups() {
    Cleanup taken = cleanups;
    cleanups = null;
    return taken;
  }

  public void afterEnd(Cleanup cleanup) {
    cleanups = cleanup.before(cleanups);
  }

  @Override
  void reset() {
    context = null;
    super.reset();
  }

  /** Null for a plain {@code atomic}, until the caller needs more. */
  public @Nullable Context context() {
    return context;
  }

  public void setContext(Context call) {
    context = call;
  }

  static @Nullable Context currentContext() {
    Transaction tx = (Transaction) Descriptors.peek();
    return tx == null ? null : tx.context;
  }

  public WaitLimit waitLimit() {
    return context == null ? WaitLimit.UNTIL_INTERRUPTED : context.waitLimit();
  }

  /** A wait of an attempt with outside locks could close a cycle that nobody sees. */
  private boolean mayPark() {
    return context == null || !context.holdsOutsideLocks() || runsOnce();
  }

  private Extras extras() {
    if (extras == null) {
      extras = releaseAtEnd(new Extras());
    }
    return extras;
  }

  // Ways to run

  /**
   * Has an attempt that has just begun read from a snapshot.
   *
   * @param pure whether it will neither write nor wait, and so needs no read set
   */
  public void useSnapshot(boolean pure) {
    Snapshot snapshot = new Snapshot();
    extras().snapshot = snapshot;
    snapshot.open();
    setReadVersion(snapshot.version());
    if (pure) {
      skipReadLog();
    }
  }

  /** Whether the attempt is an outermost {@code snapshot}, which never fails and never waits. */
  public boolean isPureSnapshot() {
    return !logsReads() && !mayNeedReadLog();
  }

  /**
   * Has an attempt that has just begun capture all that it touches.
   *
   * @param rank higher ranks win in a cycle of waits
   * @param inFront whether to wait for the turn to outrank all others
   * @param atOnce the cells to capture before the block runs
   */
  public void useCaptures(int rank, boolean inFront, Map<Cell, CaptureMode> atOnce) {
    Captures captures = openCaptures();
    captures.setRank(rank);
    if (inFront) {
      capture(Captures.FRONT, WRITE);
      captures.setRank(Captures.FRONT_RANK);
    }
    captureEach(atOnce);
    raiseIfAny(captureAll());
  }

  /** For an attempt that captures. */
  public void captureEach(Map<Cell, CaptureMode> cells) {
    for (Map.Entry<Cell, CaptureMode> wanted : cells.entrySet()) {
      capture(wanted.getKey(), wanted.getValue());
    }
  }

  /** Has an attempt that has just begun capture all that it touches, and never give way. */
  public void runOnce() {
    openCaptures().setRank(Captures.HOLDER_RANK);
    stabilizeReads();
  }

  /** Whether everything read or written so far is captured. */
  boolean isCapturing() {
    return readsAreStable();
  }

  /** Whether the attempt captures all that it touches, and never gives way. */
  public boolean runsOnce() {
    return isCapturing() && requireNonNull(captures()).rank() >= Captures.HOLDER_RANK;
  }

  /** The rank of something that the calling thread holds apart from its attempt. */
  static int holderRank() {
    Transaction tx = (Transaction) Descriptors.peek();
    Captures captures = tx == null ? null : tx.captures();
    return Math.max(Captures.HOLDER_RANK, captures == null ? 0 : captures.rank());
  }

  @Nullable Overlay overlay() {
    return extras == null ? null : extras.overlay;
  }

  void setOverlay(Overlay overlay) {
    extras().overlay = overlay;
  }

  /** For an attempt that has just been set up. */
  public void inspectBy(Inspector inspector) {
    extras().inspector = inspector;
    avoidFastPath();
  }

  public @Nullable Inspector inspector() {
    return extras == null ? null : extras.inspector;
  }

  // Reads and writes

  @Override
  Value readSlowly(Cell cell, @Nullable Slots slots, @Nullable Object target, int index) {
    Inspector inspector = inspector();
    if (inspector != null) {
      inspector.beforeAccess();
    }
    load(cell, slots, target, index);
    if (inspector != null && slots == null) {
      inspector.afterRead(cell instanceof RefCell ? scratch.ref : null);
    }
    if (cell.metadata != null) {
      long bits = scratch.bits;
      Object ref = scratch.takeRef();
      checkRead(cell); // which may read, too
      scratch.set(bits, ref);
    }
    return scratch;
  }

  /**
   * Like {@link #readSlowly}, whoever may use the cell. It is one long method so that the compiler
   * keeps it out of the fast path, which would otherwise grow too large to be inlined itself.
   */
  Value load(Cell cell, @Nullable Slots slots, @Nullable Object target, int index) {
    Snapshot snapshot = extras == null ? null : extras.snapshot;
    for (int tries = 0; ; tries++) {
      if (isCapturing()) {
        boolean exclusive = slots != null && slots.isExclusive(requireNonNull(target));
        capture(cell, exclusive && runsOnce() && !isReadOnly() ? WRITE : READ);
        scratch.load(cell, slots, target, index);
        Overlay overlay = overlay();
        if (overlay != null) {
          overlay.applyTo(cell, slots == null ? -1 : index, scratch);
        }
        break;
      }
      long word = LockWord.awaitUnlocked(cell);
      if (LockWord.isGuarded(word) && !isPureSnapshot() && Captures.excludes(cell, PEEK)) {
        raiseIfAny(tries < TRIES ? tryAwaitRelease(cell, PEEK) : escalate(cell));
      } else if (LockWord.version(word) <= readVersion()) {
        scratch.load(cell, slots, target, index);
        if (cell.word == word) {
          break;
        }
      } else if (snapshot != null) {
        if (!cell.hasHistory() || (snapshot.straddlesGuard() && !isPureSnapshot())) {
          raiseIfAny(blame(cell, Signal.CONFLICT));
        }
        snapshot.loadOld(cell, slots, target, index, scratch);
        break;
      } else if (tries < TRIES && extendsCheaply()) {
        extendTo(LockWord.version(word), cell);
      } else {
        // Extending again and again would starve this read, or take quadratic time.
        raiseIfAny(escalate(cell));
      }
    }
    noteReadAgain(cell);
    return scratch;
  }

  @Override
  void checkRead(Cell cell) {
    CellQueue.AccessControl control = CellQueue.controlOf(cell);
    if (control != null) {
      control.checkRead(this);
    }
  }

  @Override
  void checkWrite(Cell cell, boolean adds) {
    Inspector inspector = inspector();
    if (inspector != null) {
      inspector.beforeAccess();
    }
    if (isCapturing()) {
      capture(cell, CaptureMode.toChange(cell, adds));
    }
    CellQueue.AccessControl control = CellQueue.controlOf(cell.root());
    if (control != null) {
      control.checkWrite(this);
    }
    Overlay overlay = overlay();
    if (overlay != null) {
      overlay.beforeWrite(cell);
    }
  }

  /** Before a read that a write will follow: two blocks that both had to upgrade would deadlock. */
  public void captureForUpdate(Cell cell) {
    if (capturesUpdates()) {
      capture(cell, WRITE);
    }
  }

  public boolean capturesUpdates() {
    return isCapturing() && !isReadOnly();
  }

  /** For an attempt that {@linkplain #capturesUpdates captures}, and may add to the cell later. */
  public void captureToAdd(LongCell cell) {
    capture(cell, CaptureMode.toChange(cell, true));
  }

  /**
   * Makes sure that all reads so far hold at this version or later, as if a cell with that version
   * had been read. A snapshot stays where it is.
   */
  public void catchUpWith(long version, Cell cause) {
    if (version > readVersion() && !isCapturing() && (extras == null || extras.snapshot == null)) {
      if (mayNeedReadLog()) {
        raiseIfAny(blame(cause, Signal.UNLOGGED));
      } else if (extendsCheaply()) {
        extendTo(version, cause);
      } else {
        raiseIfAny(escalate(cause));
      }
    }
  }

  /** Whether the attempt has written the cell; if it runs once, whether its thread has used it. */
  public boolean holds(Cell cell) {
    return runsOnce()
        ? requireNonNull(captures()).holds(cell) || Captures.isLent(cell)
        : writes.find(cell) != null;
  }

  // Capturing

  /** Null until the attempt has {@linkplain #openCaptures opened} them. */
  @Nullable Captures captures() {
    return extras == null ? null : extras.captures;
  }

  /** The attempt's captures, which are made now if it has none yet. */
  Captures openCaptures() {
    Extras owner = extras();
    if (owner.captures == null) {
      Headroom.check();
      owner.captures = new Captures(0);
    }
    return owner.captures;
  }

  void capture(Cell cell, CaptureMode mode) {
    throwIfDoomed();
    raiseIfAny(tryCapture(cell, mode));
  }

  private @Nullable Signal tryCapture(Cell cell, CaptureMode mode) {
    return blame(cell, openCaptures().capture(cell, mode, waitLimit(), mayPark()));
  }

  /** If another thread has a capture in the way of this mode, waits until one is released. */
  public void awaitRelease(Cell cell, CaptureMode wanted) {
    raiseIfAny(tryAwaitRelease(cell, wanted));
  }

  private @Nullable Signal tryAwaitRelease(Cell cell, CaptureMode wanted) {
    throwIfDoomed();
    return blame(cell, Captures.awaitRelease(cell, wanted, captures(), waitLimit(), mayPark()));
  }

  private @Nullable Signal escalate(Cell cause) {
    Events.escalation(context, "capturing", cause);
    return captureAll();
  }

  /** Turns to capturing without running the block again. On success nothing can conflict. */
  @Nullable Signal captureAll() {
    if (isCapturing()) {
      return null;
    }
    // The block relies on none of the captures that are made here, so giving way need not end it.
    boolean mayStartOver = captures() == null && mayPark();
    Signal failure = captureLogs();
    while (failure == Signal.GIVE_WAY && mayStartOver) {
      Cell winners = requireNonNull(obstacle());
      CaptureMode wanted = wantedMode(winners);
      Captures captures = openCaptures();
      captures.releaseAll();
      captures.setRank(captures.rank() + 1);
      failure = tryAwaitRelease(winners, wanted);
      failure = failure != null ? failure : captureLogs();
    }
    if (failure == null) {
      stabilizeReads();
    }
    return failure;
  }

  private @Nullable Signal captureLogs() {
    writes.mergeRepeats();
    openCaptures();
    Signal failure = validate(); // an attempt that is lost already should not wait
    for (int i = 0; i < writes.size() && failure == null; i++) {
      Write write = writes.get(i);
      failure = tryCapture(write.cell, CaptureMode.of(write));
      failure = failure != null ? failure : checkStillAllowed(write.cell);
    }
    for (int i = 0; i < reads.size() && failure == null; i++) {
      failure = tryCapture(reads.get(i), READ);
    }
    return failure != null ? failure : validate();
  }

  /** A write that read nothing meets a new restriction only here. The next attempt is refused. */
  private @Nullable Signal checkStillAllowed(Cell written) {
    CellQueue.AccessControl control = CellQueue.controlOf(written);
    return control == null || control.lets(true) || isAuthorized(written)
        ? null
        : blame(written, Signal.CONFLICT);
  }

  /** An attempt that changes who may use a cell has read that it may, and validates that read. */
  private boolean isAuthorized(Cell cell) {
    return checksAllAccesses() && writes.findSlot(cell, CellQueue.AccessControl.SLOT) != null;
  }

  // Commit

  /** Makes sure that {@link #commit} will succeed; or returns false, with a {@link #signal()}. */
  public boolean secure() {
    if (signal() != null) {
      return false;
    }
    requireDepth(0);
    if (!succeeded(captureAll())) {
      return false;
    }
    // Now, since the commit may not fail. A subtask hands such writes to its parent instead.
    for (int i = 0; i < writes.size() && overlay() == null; i++) {
      Captures.refuseIfLent(writes.get(i).cell);
    }
    openCaptures().becomeSlow();
    return true;
  }

  /** After {@link #secure}: keeps readers away from the writes until the attempt ends. */
  public void guardWrites() {
    openCaptures().guardSince(null);
  }

  @Override
  boolean isAdmitted(Write write, Cell.Metadata metadata) {
    return metadata.admits(write.relative, isAuthorized(write.cell));
  }

  /** A lock or a capture in the way is no conflict yet: waits, and tries the same logs again. */
  @Override
  @Nullable Signal commitPast(Cell firstInTheWay) {
    // A log with two entries for one cell has been in its own way.
    Cell inTheWay = writes.mergeRepeats() ? tryCommit() : firstInTheWay;
    for (int tries = 0; inTheWay != null; tries++) {
      Signal failure = makeWay(inTheWay, tries);
      if (failure != null) {
        return failure;
      }
      LockWord.awaitUnlocked(inTheWay);
      inTheWay = tryCommit();
    }
    return null;
  }

  private @Nullable Signal makeWay(Cell inTheWay, int tries) {
    boolean written = writes.find(inTheWay) != null;
    if (written) {
      Captures.refuseIfLent(inTheWay);
    }
    if (!isCapturing()) {
      Signal failure = validate();
      failure = failure == null && written ? checkStillAllowed(inTheWay) : failure;
      if (failure != null || tries >= TRIES) {
        return failure != null ? failure : escalate(inTheWay);
      }
    }
    Backoff.afterCollision(tries, writes.size());
    return written && !isCapturing() ? tryAwaitRelease(inTheWay, wantedMode(inTheWay)) : null;
  }

  // What an attempt that has failed, but not yet ended, can tell the next

  /** How the attempt was using the cell, or was about to. */
  public CaptureMode wantedMode(Cell cell) {
    Captures captures = captures();
    CellQueue.Claim newest = captures == null ? null : captures.newest();
    Write write = writes.find(cell);
    if (write == null) {
      return newest != null && newest.cell == cell ? newest.mode : READ;
    }
    boolean onlyAdds = CaptureMode.of(write) == CaptureMode.ADD && !checksAllAccesses();
    return onlyAdds && (newest == null || newest.cell != cell || newest.mode == CaptureMode.ADD)
        ? CaptureMode.ADD
        : WRITE;
  }

  /** Whether a block that ran like this attempt could run on a snapshot. */
  public boolean suitsSnapshot() {
    Cell obstacle = obstacle();
    return writes.size() == 0 && (obstacle == null || obstacle.hasHistory());
  }

  /** Every cell that was read; some may repeat. */
  public List<Cell> readCells() {
    return List.of(reads.toArray());
  }

  /** Every cell that was written, but for those that only this attempt knows. */
  public List<Cell> writtenCells() {
    return writes.cells().stream().filter(cell -> cell.word != PRIVATE).toList();
  }

  /** Every cell that has changed since the attempt read it. */
  public List<Cell> changedReads() {
    return isCapturing() ? List.of() : reads.allChanged(readVersion());
  }
}
