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

  /**
   * How often a commit with changes steps back from another's capture before it joins the queue.
   */
  private static final int STEPS_BACK = 8;

  static final Function<Descriptors.Binding, Descriptor> FACTORY = Transaction::new;

  /** The call that an attempt belongs to. */
  public interface Context {
    /** The name of the call's transactor, if it has one. */
    @Nullable String name();

    /** Where the blocks of that name are counted. */
    Events.@Nullable Counts counts();

    /** They may be changed only through a {@link Call}. */
    WaitLimits limits();

    /** Is told that the thread is about to park; for the release of this cell, if there is one. */
    default void beforeWait(@Nullable Cell cell, CaptureMode mode) {}
  }

  /** Writes that are not committed, but that a capturing attempt reads as if they were. */
  interface Overlay {
    /** The attempt whose writes lie on top. */
    Transaction nearest();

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

  /** Makes each capture that the block asks for, and may wait or make another one first. */
  interface Planner {
    void capture(Cell cell, CaptureMode mode);
  }

  /** A value of the library's own that has users' objects in it. */
  public interface Box {
    Iterable<? extends @Nullable Object> contents();
  }

  /** All that only some attempts need. */
  private final class Extras extends Resource {
    private @Nullable Captures captures;
    private @Nullable Snapshot snapshot;
    private @Nullable Overlay overlay;
    private @Nullable Inspector inspector;
    private @Nullable Planner planner;
    private @Nullable WriteMarks writeMarks;
    private @Nullable String readOnlyRefusal;
    private @Nullable Shortage shortages;
    private @Nullable Cell spoilt;

    /** How it wanted the last cell that it waited for in vain. */
    private CaptureMode refused = WRITE;

    @Override
    void release() {
      if (captures != null) {
        captures.releaseAll();
      }
      if (snapshot != null) {
        snapshot.release();
      }
      extras = null;
    }
  }

  /** The resource that lists the woven objects and arrays which it has made, if it has made any. */
  private @Nullable Resource allocations;

  private @Nullable Context context;
  private @Nullable Extras extras;
  private @Nullable Cleanup cleanups;
  private boolean owesWakeUps;

  static {
    Handles.initialize(
        Backoff.class,
        Events.class,
        Cleanup.Due.class,
        Patience.class,
        WaitLimits.class,
        PairCell.Pair.class,
        PlainReads.class,
        RecentArrays.class,
        Signal.class,
        Slots.class,
        Suspension.class,
        WaitGraph.class);
    linkAhead();
  }

  /**
   * Takes a commit through all its steps. The JVM loads and links code at its first use, which
   * blocks, and needs stack and heap; that must not happen under a lock bit or in a clean-up.
   */
  private static void linkAhead() {
    Transaction tx = new Transaction(Descriptors.UNBOUND);
    tx.begin();
    tx.useSnapshot(false);
    RefCell reference = new RefCell(null);
    tx.write(reference, null);
    tx.add(new LongCell(0), 1);
    OldValues.linkAhead(reference);
    if (tx.secure()) {
      tx.becomeSlow();
      tx.guardWrites();
      tx.commit();
    }
    tx.reset();
    LoneWrite.trySwap(reference, null, new RefCell(null), null, null, new LongCell(0), 1);
  }

  private Transaction(Descriptors.Binding binding) {
    super(binding);
  }

  // The calling thread's attempt

  /** The attempt that the calling thread is running, if any. In a callback, asking is misuse. */
  public static @Nullable Transaction running() {
    Transaction tx = (Transaction) Descriptors.peek();
    if (tx == null || tx.phase == RUNNING) {
      return tx;
    }
    tx.refuseInCallback();
    return null;
  }

  /** Like {@link #running}, but null in a callback. */
  public static @Nullable Transaction runningOrNull() {
    Transaction tx = (Transaction) Descriptors.peek();
    return tx != null && tx.phase == RUNNING ? tx : null;
  }

  /** Like {@link #running}, but in a callback it returns the attempt that makes it. */
  public static @Nullable Transaction active() {
    Transaction tx = (Transaction) Descriptors.peek();
    return tx != null && tx.phase >= RUNNING ? tx : null;
  }

  /** The calling thread's descriptor: either running, or ready for {@link #begin}. */
  public static Transaction acquire() {
    return (Transaction) Descriptors.acquire(FACTORY);
  }

  /** Releases and forgets everything. The descriptor must not be used afterwards. */
  public void end() {
    reset();
    Cleanup due = cleanups;
    if (due != null) {
      cleanups = null;
      owesWakeUps = false;
    }
    if (binding == Descriptors.UNBOUND) {
      Descriptors.giveBack(this);
    }
    if (due != null) {
      Cleanup.runAll(due);
    }
  }

  /** Has the clean-up follow this attempt. */
  public void afterEnd(Cleanup cleanup) {
    owesWakeUps |= cleanup.due() == Cleanup.Due.SOON;
    cleanups = cleanup.before(cleanups);
  }

  /** Whether any of them is due soon. */
  boolean owesWakeUps() {
    return owesWakeUps;
  }

  /** Takes some of those off the list, and returns them. */
  @Nullable Cleanup takeCleanups(Cleanup.Due due) {
    Cleanup taken = null;
    Cleanup rest = Cleanup.reverse(cleanups);
    cleanups = null;
    owesWakeUps = false;
    while (rest != null) {
      Cleanup each = rest;
      rest = each.link();
      if (each.due() == due) {
        taken = each.before(taken);
      } else {
        afterEnd(each);
      }
    }
    return taken;
  }

  @Override
  void reset() {
    context = null;
    super.reset();
  }

  @Nullable Resource allocations() {
    return allocations;
  }

  void setAllocations(@Nullable Resource log) {
    allocations = log;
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

  WaitLimits limits() {
    return context == null ? new WaitLimits(WaitLimit.UNTIL_INTERRUPTED) : context.limits();
  }

  /** The attempt's limits if the thread's other waits must heed them too, and else null. */
  @Nullable WaitLimits limitsToImpose() {
    WaitLimits limits = phase == RUNNING && context != null ? context.limits() : null;
    return limits == null || limits.longestWait() == null ? null : limits;
  }

  /** See {@link WaitLimits#imposed}. Past the commit point, no wait may be given up. */
  static @Nullable WaitLimit imposedLimit() {
    Transaction tx = active();
    return tx != null && tx.phase == CALLBACK
        ? null
        : WaitLimits.imposed(tx == null ? null : tx.limitsToImpose());
  }

  void beforeWait(@Nullable Cell cell, CaptureMode mode) {
    if (context != null) {
      context.beforeWait(cell, mode);
    }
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

  /** The snapshot that the attempt reads from, if any. */
  @Nullable Snapshot snapshot() {
    return extras == null || isCapturing() ? null : extras.snapshot;
  }

  /** Has an attempt that logs its reads go on without its snapshot, if they all still hold. */
  void leaveSnapshot(Cell cause) {
    Snapshot snapshot = snapshot();
    if (snapshot != null) {
      extendTo(Clock.now(), cause);
      snapshot.release();
      extras().snapshot = null;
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
   * @param inFront whether to wait for the one place in which it outranks all others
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

  /**
   * Releases the captures of an attempt that can run again, whose reads hold at this version.
   *
   * @param spoilt one of those reads that its own thread has changed since, if there is one
   */
  void stopCapturing(long version, @Nullable Cell spoilt) {
    Extras owner = extras();
    owner.spoilt = spoilt;
    if (owner.snapshot != null) {
      owner.snapshot.release();
      owner.snapshot = null;
    }
    resumeValidating(version);
    openCaptures().drop();
  }

  int rank() {
    Captures captures = captures();
    return captures == null ? 0 : captures.rank();
  }

  /** The rank of something that the calling thread holds apart from its attempt. */
  static int holderRank() {
    Transaction tx = active();
    return Math.max(
        Math.max(Captures.HOLDER_RANK, Suspension.highestRank()), tx == null ? 0 : tx.rank());
  }

  @Nullable Overlay overlay() {
    return extras == null ? null : extras.overlay;
  }

  /** The attempt that this one is a subtask of, if any. */
  @Nullable Transaction parent() {
    Overlay overlay = overlay();
    return overlay == null ? null : overlay.nearest();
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
    if (LockWord.isStored(cell.word) || readsStore()) {
      StoredAccess.afterRead(this, cell, LockWord.version(cell.word));
    }
    if (inspector != null && slots == null) {
      Object value = scratch.ref instanceof PairCell.Pair pair ? pair.value : scratch.ref;
      inspector.afterRead(cell instanceof RefCell ? value : null);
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
    if (slots == null) {
      noteRead(cell); // even if it repeats the last read, for which a Shortage may stand
    } else {
      noteReadAgain(cell);
    }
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
    if (LockWord.isStored(cell.word) && !cell.hasParts()) {
      StoredAccess.beforeChange(this, requireNonNull(Stored.of(cell)));
    }
    Overlay overlay = overlay();
    if (overlay != null) {
      overlay.beforeWrite(cell);
    }
    if (extras != null && extras.writeMarks != null) {
      extras.writeMarks.noteWrite();
    }
  }

  /** Has the note go to the recorders of its topic if the attempt commits with it. */
  public void note(Note note) {
    expectNotes();
    writeFirst(note, note);
  }

  /** Comes before a note enters the log. */
  void expectNotes() {
    if (recording == null) {
      Recording made = new Recording();
      afterEnd(
          new Cleanup() {
            @Override
            protected void run() {
              made.announce();
            }
          });
      startRecording(made);
    } else {
      recording.noteChange();
    }
  }

  /** Tells later whether the attempt has written since a point in time. */
  public WriteMarks writeMarks() {
    Extras owner = extras();
    if (owner.writeMarks == null) {
      owner.writeMarks = new WriteMarks(this);
      checkWrites();
    }
    return owner.writeMarks;
  }

  /** Makes an attempt that has just begun read-only, with its own message for a write. */
  public void refuseWrites(String refusal) {
    extras().readOnlyRefusal = refusal;
    makeReadOnly(false);
  }

  @Override
  String readOnlyRefusal() {
    return extras != null && extras.readOnlyRefusal != null
        ? extras.readOnlyRefusal
        : (isInSnapshot() ? "A snapshot is read-only" : "A readOnly block cannot write")
            + "; use atomic(...) for a block that changes anything";
  }

  /** Ends the attempt with a conflict if anything that it has read has changed, or is changing. */
  public void failIfStale() {
    if (!isCapturing()) {
      raiseIfAny(validate());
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
  void captureToAdd(LongCell cell) {
    capture(cell, CaptureMode.toChange(cell, true));
  }

  /**
   * Makes sure that all reads so far hold at this version or later, as if a cell with that version
   * had been read. A snapshot stays where it is. Returns whether anything had to be done.
   */
  boolean catchUpWith(long version, Cell cause) {
    if (readsStore()) {
      StoredAccess.afterRead(this, cause, version);
    }
    if (version <= readVersion() || isCapturing() || snapshot() != null) {
      return false;
    }
    if (mayNeedReadLog()) {
      raiseIfAny(blame(cause, Signal.UNLOGGED));
    } else if (extendsCheaply()) {
      extendTo(version, cause);
    } else {
      raiseIfAny(escalate(cause));
    }
    return true;
  }

  /** Whether the attempt has written the cell; if it runs once, whether its thread has used it. */
  public boolean holds(Cell cell) {
    return runsOnce()
        ? requireNonNull(captures()).holds(cell) || Captures.isLent(cell)
        : writes.find(cell) != null;
  }

  // Supplies

  /**
   * Comes before a call that may find too little of a supply; the result is for {@link
   * #noteShortage}.
   */
  public long markReads() {
    return (long) reads.compactions() << 32 | reads.size();
  }

  /**
   * Says that all which the attempt has learnt since the mark is that it cannot have this share.
   */
  public void noteShortage(Supply supply, long share, long mark) {
    Shortage newest = newestShortage();
    boolean hasRoom = newest == null || newest.count() < Shortage.MOST;
    if (hasRoom && !isReadOnly() && logsReads() && Shortage.isPlain(supply.gate().root(), writes)) {
      Extras owner = extras();
      owner.shortages =
          new Shortage(
              supply,
              share,
              (int) mark,
              reads.size(),
              (int) (mark >> 32),
              newest,
              newest == null ? 1 : newest.count() + 1);
    }
  }

  @Nullable Shortage newestShortage() {
    return extras == null ? null : extras.shortages;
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

  void planBy(Planner planner) {
    extras().planner = planner;
  }

  void capture(Cell cell, CaptureMode mode) {
    if (extras != null && extras.planner != null) {
      extras.planner.capture(cell, mode);
    } else {
      captureUnplanned(cell, mode);
    }
  }

  void captureUnplanned(Cell cell, CaptureMode mode) {
    throwIfDoomed();
    raiseIfAny(tryCapture(cell, mode));
  }

  private @Nullable Signal tryCapture(Cell cell, CaptureMode mode) {
    Captures captures = openCaptures();
    return captures.tryCapture(cell, mode)
        ? null
        : blameWait(cell, mode, captures.capture(cell, mode, limits()));
  }

  private @Nullable Signal blameWait(Cell cell, CaptureMode mode, @Nullable Signal failure) {
    if (failure != null) {
      extras().refused = mode;
    }
    return blame(cell, failure);
  }

  /** How the attempt wanted its {@link #obstacle}, if a wait for that has ended it. */
  public CaptureMode refusedMode() {
    return extras == null ? WRITE : extras.refused;
  }

  /** If another thread has a capture in the way of this mode, waits until one is released. */
  public void awaitRelease(Cell cell, CaptureMode wanted) {
    raiseIfAny(tryAwaitRelease(cell, wanted));
  }

  private @Nullable Signal tryAwaitRelease(Cell cell, CaptureMode wanted) {
    throwIfDoomed();
    return blameWait(cell, wanted, Captures.awaitRelease(cell, wanted, captures(), limits()));
  }

  private @Nullable Signal escalate(Cell cause) {
    Events.escalation(context, "capturing", cause);
    return captureAll();
  }

  /** Turns to capturing without running the block again. On success nothing can conflict. */
  @Nullable Signal captureAll() {
    return captureAll(0);
  }

  /**
   * An attempt that queues for a cell has often read it, and is then doomed by the one ahead of it.
   * Busy threads would form a convoy of such attempts, so it may first wait beside the queue.
   *
   * @param stepsBack how often it does
   */
  private @Nullable Signal captureAll(int stepsBack) {
    if (isCapturing()) {
      return null;
    }
    // The block relies on none of the captures that are made here, so giving way need not end it.
    boolean mayStartOver = captures() == null;
    int tries = mayStartOver ? 0 : stepsBack;
    Signal failure = captureLogs(tries >= stepsBack);
    while (failure == Signal.GIVE_WAY
        && mayStartOver
        && (tries < stepsBack || !limits().holdsOutsideLocks())) {
      Cell winners = requireNonNull(obstacle());
      CaptureMode wanted = refusedMode();
      Captures captures = openCaptures();
      captures.releaseAll();
      if (tries < stepsBack) {
        Backoff.afterCollision(tries++, writes.size());
      } else {
        captures.setRank(captures.rank() + 1);
      }
      failure = validate();
      failure = failure != null ? failure : tryAwaitRelease(winners, wanted);
      if (failure != null) {
        return failure;
      }
      failure = captureLogs(tries >= stepsBack);
    }
    if (failure == null) {
      stabilizeReads();
    }
    return failure;
  }

  /** Unless it {@code queues}, it gives way to the first capture that it meets. */
  private @Nullable Signal captureLogs(boolean queues) {
    writes.mergeRepeats();
    openCaptures();
    pinAbsences();
    Signal failure = validate(); // an attempt that is lost already should not wait
    for (int i = 0; i < writes.size() && failure == null; i++) {
      Write write = writes.get(i);
      failure = captureLogged(write.cell, CaptureMode.of(write), queues);
      failure = failure != null ? failure : checkStillAllowed(write.cell);
    }
    for (int i = 0; i < reads.size() && failure == null; i++) {
      failure = captureLogged(reads.get(i), READ, queues);
    }
    return failure != null ? failure : validate();
  }

  private @Nullable Signal captureLogged(Cell cell, CaptureMode mode, boolean queues) {
    if (queues) {
      return tryCapture(cell, mode);
    }
    return openCaptures().tryCapture(cell, mode) ? null : blameWait(cell, mode, Signal.GIVE_WAY);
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
    if (!succeeded(captureAll(STEPS_BACK)) || !LateWrites.tryMakeAll(this)) {
      return false;
    }
    if (recording != null) {
      recording.prepare(writes);
    }
    // Now, since the commit may not fail. A subtask hands such writes to its parent instead.
    for (int i = 0; i < writes.size() && overlay() == null; i++) {
      Captures.refuseIfLent(writes.get(i).cell);
    }
    return true;
  }

  @Override
  boolean commitWithLateWrites() {
    return LateWrites.commit(this);
  }

  /** After {@link #secure}: user code is going to run, which may do I/O. */
  public void becomeSlow() {
    openCaptures().becomeSlow();
  }

  /** After {@link #secure}: keeps readers away from the writes until the attempt ends. */
  public void guardWrites() {
    openCaptures().guardForCommit();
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
    Claim newest = captures == null ? null : captures.newest();
    Write write = writes.find(cell);
    if (write == null) {
      return newest != null && newest.cell == cell ? newest.mode : READ;
    }
    boolean onlyAdds = CaptureMode.of(write) == CaptureMode.ADD && !checksAllAccesses();
    return onlyAdds && (newest == null || newest.cell != cell || newest.mode == CaptureMode.ADD)
        ? CaptureMode.ADD
        : WRITE;
  }

  /**
   * A cell that it had read and captured, and that its own thread then changed; if there is one.
   */
  public @Nullable Cell spoiltRead() {
    return extras == null ? null : extras.spoilt;
  }

  /** How many reads it has logged, which tells how far it has got. */
  public int progress() {
    return reads.size();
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
    pinAbsencesIfInDoubt();
    return isCapturing() ? List.of() : reads.allChanged(readVersion());
  }
}
