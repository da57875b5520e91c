package dev.opaline.stm.engine;

import java.lang.invoke.VarHandle;
import java.util.Objects;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/**
 * One attempt of a TL2 transaction: its read version, its logs and its nested blocks. A thread
 * reuses its descriptor for the next attempt.
 *
 * <p>This class handles every access that meets no other thread. Whenever a lock word has a flag or
 * is too new, it calls one of the abstract methods, which decide what to do about that.
 */
public abstract class Descriptor extends Commit.Committer {
  /** A {@link #phase}: no attempt. */
  public static final int IDLE = 0;

  /** A {@link #phase}: the attempt is over, but its clean-up has not finished. */
  public static final int ENDING = 1;

  /** A {@link #phase}: the block is running. */
  public static final int RUNNING = 2;

  /** A {@link #phase}: user code is running within the commit, and must not touch any cell. */
  public static final int CALLBACK = 3;

  /** The word of a cell that only one attempt knows: too new for a snapshot to keep its value. */
  static final long PRIVATE = LockWord.VERSION;

  /** No lock word is this low. */
  private static final long ALWAYS_SLOW = -1;

  private static final int HIGH_DEMAND = 8;

  /** A descriptor serves at least so many attempts; see {@link Descriptors#acquire}. */
  private static final int LIFETIME = 2048;

  private static final int BYTES_PER_WRITE = 64;

  private static final int NO_BLOCK = Integer.MAX_VALUE;

  // The bits of the mode, which is 0 for a plain attempt.
  private static final int CHECKS_WRITES = 1;
  private static final int CHECKS_READS = 2;
  private static final int SKIPS_READ_LOG = 4;
  private static final int READS_ARE_STABLE = 8;

  /** With {@link #SKIPS_READ_LOG}: the attempt fails where it would need the log after all. */
  private static final int MAY_NEED_READ_LOG = 16;

  private static final int WRITES_NEED_READ_LOG = 32;

  /** Some field that a plain attempt leaves alone must be reset. */
  private static final int TOUCHED = 64;

  /** The attempt may have replaced the root of a hash table. */
  private static final int WROTE_ROOT = 128;

  /** The attempt has put writes off until its commit. */
  private static final int HAS_LATE_WRITES = 256;

  /** The attempt has read from a store, so its fast path must accept only what is durable. */
  private static final int READS_STORE = 512;

  /** Something that an attempt gives up at its end. Releasing it twice must do no harm. */
  abstract static class Resource {
    private @Nullable Resource older;

    abstract void release();
  }

  /** Not private, so that it can be set when the stack has no room for a call. */
  public int phase;

  final ReadSet reads = new ReadSet();
  final RedoLog writes = new RedoLog();

  /** Where the slow path leaves what it has read. */
  final Value scratch = new Value();

  final Descriptors.Binding binding;

  /**
   * A copy of {@code binding.threadId}, so that finding the thread's descriptor takes one load
   * fewer.
   */
  final long threadId;

  /** Other threads read it without ordering, so their count may lag. */
  private long commits;

  private int attemptsLeft = LIFETIME;

  private long readVersion;

  /** The highest lock word that a read accepts without a closer look. */
  private long fastLimit;

  private long lastToken;
  private long earlierToken;

  /**
   * Rises when the thread advances the clock, and falls with each commit. While it is high, nearly
   * every version is needed at once, and it is cheaper for the commit to advance the clock.
   */
  private int demand;

  private int mode;

  // The depths of the outermost open block that may not write, and of that which may not wait.
  private int readOnlyDepth = NO_BLOCK;
  private int snapshotDepth = NO_BLOCK;

  /** The newest read that has found nothing, if any is not pinned. */
  private @Nullable Absence absences;

  private @Nullable RecentArrays recentArrays;
  private @Nullable Resource resources;
  private @Nullable Signal signal;

  /** What to say if user code in a {@link #CALLBACK} touches a cell, unless that is a change's. */
  private @Nullable String callbackRefusal;

  /** The cell behind the last failure. */
  private @Nullable Cell obstacle;

  /** How many reads all extensions together have validated, not counting short read sets. */
  private long revalidated;

  Descriptor(Descriptors.Binding binding) {
    this.binding = binding;
    threadId = binding.threadId;
  }

  /** Reads and logs a cell or slot that the fast path has refused, and returns {@link #scratch}. */
  abstract Value readSlowly(Cell cell, @Nullable Slots slots, @Nullable Object target, int index);

  /** Comes before each read, even of the attempt's own write, after {@link #checkAllAccesses}. */
  abstract void checkRead(Cell cell);

  /**
   * Comes before a write to a restricted or stored cell, and before any after {@link #checkWrites}.
   */
  abstract void checkWrite(Cell cell, boolean adds);

  /** What to say of a write in a read-only block. */
  abstract String readOnlyRefusal();

  /** Finishes a commit that has found a cell in its way; returns null, or why it cannot. */
  abstract @Nullable Signal commitPast(Cell inTheWay);

  /** Takes the place of {@link #commit} after {@link #expectLateWrites}. */
  abstract boolean commitWithLateWrites();

  // Life cycle

  public final void refuseInCallback() {
    if (phase == CALLBACK) {
      throw new IllegalStateException(
          callbackRefusal != null
              ? callbackRefusal
              : "A change or decider runs in the middle of a commit or rollback, so it cannot use refs,"
                  + " woven fields, blocks, retry() or an ElidedLock; read what it needs in the block"
                  + " beforehand, or use afterCommit");
    }
  }

  /** Calls a user's function that must not touch any cell. */
  public final <T> @Nullable Object callPure(
      Function<? super T, ? extends @Nullable Object> function, T argument, String refusal) {
    callbackRefusal = refusal;
    phase = CALLBACK;
    try {
      return function.apply(argument);
    } finally {
      phase = RUNNING;
      callbackRefusal = null;
    }
  }

  public final void begin() {
    if (phase != IDLE) {
      reset();
    }
    setReadVersion(Clock.now());
    forgetTokens();
    attemptsLeft--;
    phase = RUNNING;
  }

  final boolean isDueForRenewal() {
    return attemptsLeft <= 0 && phase == IDLE;
  }

  final void postponeRenewal() {
    attemptsLeft = LIFETIME * LIFETIME;
  }

  /**
   * Copies what outlasts an attempt, and the room in the logs: a block that needed no memory so far
   * needs none now. Larger logs last longer, so renewal costs about a byte an attempt.
   */
  final void takeOverFrom(Descriptor worn) {
    reads.makeRoomLike(worn.reads);
    writes.makeRoomLike(worn.writes);
    attemptsLeft += Integer.BYTES * reads.room() + BYTES_PER_WRITE * writes.entries().length;
    commits = worn.commits;
    demand = worn.demand;
  }

  /** Releases and forgets everything. After an error half-way, calling it again finishes that. */
  void reset() {
    if (mode != 0) {
      resetRareState();
    }
    reads.clear();
    writes.clear();
    phase = IDLE;
  }

  private void resetRareState() {
    for (; resources != null; resources = resources.older) {
      resources.release();
    }
    leaveBlocksFrom(0);
    forgetRecentArrays();
    absences = null;
    recording = null;
    signal = null;
    obstacle = null;
    scratch.ref = null;
    revalidated = 0;
    mode = 0;
  }

  /** Has the resource released when the attempt ends, before those that were added earlier. */
  final <R extends Resource> R releaseAtEnd(R resource) {
    mode |= TOUCHED;
    ((Resource) resource).older = resources;
    resources = resource;
    return resource;
  }

  /** Takes a resource off the list, without releasing it. */
  final void forget(Resource resource) {
    if (resources == resource) {
      resources = resource.older;
    }
    for (Resource each = resources; each != null; each = each.older) {
      each.older = each.older == resource ? resource.older : each.older;
    }
  }

  /** The attempt's newest resource of this class, if any. */
  final <R extends Resource> @Nullable R resource(Class<R> type) {
    Resource each = resources;
    while (each != null && !type.isInstance(each)) {
      each = each.older;
    }
    return each == null ? null : type.cast(each);
  }

  public final void countCommit() {
    commits++;
  }

  final long commits() {
    return commits;
  }

  final void setCommits(long count) {
    commits = count;
  }

  // Reads

  // Each access first tries the usual case with code that makes no call, and leaves all else to one
  // general method. The compiler then keeps the caller's values in registers.

  public final long read(LongCell cell) {
    Write own = glance(cell);
    if (own == null) {
      long word = cell.word;
      long bits = cell.load();
      if (accepts(cell, word)) {
        return bits;
      }
    } else if (!own.relative) {
      return own.bits;
    }
    return readInAnyCase(cell);
  }

  public final @Nullable Object read(RefCell cell) {
    Write own = glance(cell);
    if (own == null) {
      long word = cell.word;
      Object ref = cell.load();
      if (accepts(cell, word)) {
        return ref;
      }
    } else if (!own.relative) {
      return own.ref;
    }
    return readInAnyCase(cell);
  }

  private @Nullable Write glance(Cell cell) {
    return writes.size() == 0 ? null : checksAllAccesses() ? RedoLog.UNSURE : writes.glance(cell);
  }

  /** Whether the attempt may use what was loaded after {@code word}; a read if so. */
  private boolean accepts(Cell cell, long word) {
    return word <= fastLimit && cell.word == word && tryNoteRead(cell);
  }

  private boolean tryNoteRead(Cell cell) {
    return (mode & SKIPS_READ_LOG) != 0 || reads.tryAdd(cell);
  }

  private long readInAnyCase(LongCell cell) {
    Write write = writes.size() == 0 ? null : logged(cell);
    if (write != null && !write.relative) {
      return write.bits;
    }
    long added = write == null ? 0 : write.bits;
    long word = cell.word;
    long bits = cell.load();
    if (word > fastLimit || cell.word != word) {
      return readSlowly(cell, null, null, 0).bits + added;
    }
    noteRead(cell);
    return bits + added;
  }

  private @Nullable Object readInAnyCase(RefCell cell) {
    Write write = writes.size() == 0 ? null : logged(cell);
    if (write != null && !write.relative) {
      return write.ref;
    }
    long word = cell.word;
    Object ref = cell.load();
    if (word > fastLimit || cell.word != word) {
      return readSlowly(cell, null, null, 0).takeRef();
    }
    noteRead(cell);
    return ref;
  }

  final @Nullable Object read(PairCell cell) {
    Write write = checksAllAccesses() ? logged(cell) : writes.findPair(cell);
    if (write != null && !write.relative) {
      return write.ref;
    }
    long word = cell.word;
    Object state = cell.loadState();
    if (word > fastLimit || cell.word != word) {
      return readSlowly(cell, null, null, 0).takeRef();
    }
    noteReadAgain(cell);
    return state;
  }

  /** Whether the attempt may use what was loaded after {@code word}; a read if so. */
  final boolean acceptsUnwritten(PairCell cell, long word) {
    VarHandle.acquireFence();
    return word <= fastLimit && cell.word == word && !hasWritten(cell) && tryNoteRead(cell);
  }

  final boolean hasWritten(PairCell cell) {
    return writes.findPair(cell) != null;
  }

  /**
   * Whether the root holds this value for the attempt; a read if so. False may just mean doubt.
   *
   * @param value one that the root has held before this call. It never gets an earlier one back.
   */
  final boolean acceptsRoot(RefCell root, Object value) {
    return (root.word <= fastLimit || acceptsStored(root))
        && root.load() == value
        && (mode & (CHECKS_READS | WROTE_ROOT)) == 0
        && tryNoteRead(root);
  }

  /** The usual read of a stored root: all that the fast path could accept is durable. */
  private boolean acceptsStored(Cell root) {
    Cell.Metadata metadata = root.metadata;
    if ((root.word ^ LockWord.STORED) > fastLimit || metadata == null || !metadata.isDurable()) {
      return false;
    }
    mode |= READS_STORE;
    return true;
  }

  /**
   * From now on the slow path sees every read of a version above this one, or above today's limit.
   */
  final void readStoreUpTo(long version) {
    mode |= READS_STORE;
    fastLimit = Math.min(fastLimit, version);
  }

  final boolean readsStore() {
    return (mode & READS_STORE) != 0;
  }

  final void writeRoot(RefCell root, Object value) {
    mode |= WROTE_ROOT;
    forgetTokens();
    write(root, value);
  }

  /** For an attempt that logs its reads, and does not capture. */
  final void noteAbsence(Absence absence) {
    mode |= TOUCHED;
    absences = absence.before(absences);
  }

  final @Nullable Absence newestAbsence() {
    return absences;
  }

  final void dropNewestAbsence() {
    absences = Objects.requireNonNull(absences).older();
  }

  private @Nullable Cell firstAbsenceInDoubt() {
    for (Absence each = absences; each != null; each = each.older()) {
      Cell doubtful = each.doubt(readVersion, writes);
      if (doubtful != null) {
        return doubtful;
      }
    }
    return null;
  }

  /** Turns every absence into the read of a cell. */
  final void pinAbsences() {
    for (; absences != null; absences = absences.older()) {
      reads.add(absences.pin());
    }
  }

  /** Returns whether it has pinned them. */
  final boolean pinAbsencesIfInDoubt() {
    boolean inDoubt = absences != null && firstAbsenceInDoubt() != null;
    if (inDoubt) {
      pinAbsences();
    }
    return inDoubt;
  }

  /** Forgets the reads from this position on, and all absences, which must be among those. */
  final void forgetReadsFrom(int position) {
    forgetTokens();
    absences = null;
    reads.truncate(position);
  }

  final void forgetTokens() {
    lastToken = earlierToken = 0;
  }

  /** Whether {@link #remember} has been told of this token in this attempt; it may forget. */
  final boolean remembers(long token) {
    return lastToken == token || earlierToken == token;
  }

  /** Notes that the attempt has made the reads that a token, which is not 0, stands for. */
  final void remember(long token) {
    earlierToken = lastToken;
    lastToken = checksAllAccesses() ? 0 : token; // its rights may change between two reads
  }

  private @Nullable Write logged(Cell cell) {
    if ((mode & CHECKS_READS) != 0) {
      checkRead(cell);
    }
    return writes.find(cell);
  }

  /** What the attempt has written to the slot, or added to it, if anything. */
  final @Nullable Write logged(Cell cell, int index) {
    if ((mode & CHECKS_READS) != 0) {
      checkRead(cell);
    }
    return writes.findSlot(cell, index);
  }

  /** Whether the attempt may use the slots that were loaded after {@code word}; a read if so. */
  final boolean acceptsSlots(SlotCell cell, long word) {
    VarHandle.acquireFence();
    if (word > fastLimit || cell.word != word) {
      return false;
    }
    if ((mode & SKIPS_READ_LOG) == 0) {
      reads.addOnce(cell);
    }
    return true;
  }

  /** The usual case of {@link #acceptsSlots}, for one slot that the attempt has not written. */
  final boolean acceptsUnwritten(SlotCell cell, long word, int index) {
    VarHandle.acquireFence();
    return word <= fastLimit
        && cell.word == word
        && !mayHaveWritten(cell, index)
        && ((mode & SKIPS_READ_LOG) != 0 || reads.tryAddOnce(cell));
  }

  /**
   * The same for an element that has just been loaded, if its array is a recent one. The attempt
   * has seen that cell unlocked, so any later commit to it is too new, and one look at the word
   * will do.
   */
  final boolean acceptsAgain(Object array, int index) {
    VarHandle.acquireFence();
    SlotCell cell = recentArrays == null ? null : recentArrays.cellOfElement(array, index);
    return cell != null && cell.word <= fastLimit && !mayHaveWritten(cell, index);
  }

  private boolean mayHaveWritten(SlotCell cell, int index) {
    return writes.mayHave(cell) && (checksAllAccesses() || writes.mayHaveSlot(cell, index));
  }

  /**
   * An array may be added if {@link #acceptsSlots} has just accepted its cell, or it needs none.
   */
  final RecentArrays recentArrays() {
    if (recentArrays == null) {
      recentArrays = new RecentArrays();
    }
    mode |= TOUCHED;
    return recentArrays;
  }

  final void forgetRecentArrays() {
    if (recentArrays != null) {
      recentArrays.clear();
    }
  }

  /** A place for a value until the attempt's next read. The attempt's end clears it. */
  public final Value scratch() {
    mode |= TOUCHED;
    return scratch;
  }

  /** Reads a slot in any case. The result is valid until the attempt's next read. */
  final Value readSlot(Cell cell, Slots slots, Object target, int index) {
    Write pending = logged(cell, index);
    if (pending != null && !pending.relative) {
      return pending;
    }
    mode |= TOUCHED; // the caller does not clear the scratch value
    Value value = readSlowly(cell, slots, target, index);
    value.bits += pending == null ? 0 : pending.bits;
    return value;
  }

  final void noteRead(Cell cell) {
    if ((mode & SKIPS_READ_LOG) == 0) {
      reads.add(cell);
    }
  }

  /** Logs a read of a cell that may well be the one that was read last. */
  final void noteReadAgain(Cell cell) {
    if ((mode & SKIPS_READ_LOG) == 0) {
      reads.addUnlessRecent(cell);
    }
  }

  /**
   * The version to give a cell that this attempt makes and publishes. No older snapshot can reach
   * such a cell, so none of them is handed its old values.
   */
  public final long birth() {
    return readVersion;
  }

  final long readVersion() {
    return readVersion;
  }

  final void setReadVersion(long version) {
    readVersion = version;
    fastLimit = version;
  }

  /** Moves the read version forward, provided that all earlier reads hold there too. */
  final void extendTo(long version, Cell cause) {
    if (mayNeedReadLog()) {
      // Not knowing its reads, it can only tell that they hold if nothing at all has changed.
      raiseIfAny(Clock.skipUntaken(readVersion) ? null : blame(cause, Signal.UNLOGGED));
      moveReadVersion(readVersion + 1);
      return;
    }
    noteDemand();
    long now = Clock.advanceTo(version); // first, so that a commit which slips by is newer still
    if (pinAbsencesIfInDoubt()) {
      now = Clock.coverAll(); // a cell tells nothing of the time before it was made
    }
    raiseIfAny(validateCells());
    if (readCount() > 16) {
      mode |= TOUCHED;
      revalidated += readCount();
    }
    moveReadVersion(now);
  }

  private void moveReadVersion(long version) {
    readVersion = version;
    if (fastLimit != ALWAYS_SLOW && !readsStore()) {
      fastLimit = version;
    }
  }

  private void noteDemand() {
    demand = demand < HIGH_DEMAND ? demand + 2 : 16 * HIGH_DEMAND;
  }

  @Override
  final boolean advancesClock() {
    demand = Math.max(0, demand - 1);
    return demand > HIGH_DEMAND;
  }

  /** Whether all extensions so far have taken time linear in the number of reads. */
  final boolean extendsCheaply() {
    return revalidated <= 16L * readCount() + (1 << 14);
  }

  private int readCount() {
    return reads.size() + (absences == null ? 0 : absences.count());
  }

  /** Null if nothing that was read has changed. */
  final @Nullable Signal validate() {
    if (mayNeedReadLog()) {
      return Signal.UNLOGGED;
    }
    pinAbsencesIfInDoubt();
    return validateCells();
  }

  private @Nullable Signal validateCells() {
    Cell changed = reads.firstChanged(readVersion);
    return changed == null ? null : blame(changed, Signal.CONFLICT);
  }

  // Writes

  public final void write(LongCell cell, long bits) {
    Write write = open(cell, false);
    write.bits = bits;
    write.relative = false;
  }

  public final void add(LongCell cell, long delta) {
    open(cell, true).bits += delta;
  }

  public final void write(RefCell cell, @Nullable Object ref) {
    Write write = open(cell, false);
    write.ref = ref;
    write.relative = false;
  }

  /** Like {@link #write(RefCell, Object)}, but faster, for a cell that was just read unwritten. */
  public final void writeFirst(RefCell cell, Object ref) {
    Write write = isWriteChecked(cell) ? null : writes.tryOpenNew(cell);
    write = write != null ? write : openInAnyCase(cell, false);
    write.ref = ref;
    write.relative = false;
  }

  private Write open(Cell cell, boolean adds) {
    Write write = isWriteChecked(cell) ? null : writes.tryOpenBlind(cell);
    return write != null ? write : openInAnyCase(cell, adds);
  }

  private Write openInAnyCase(Cell cell, boolean adds) {
    if (isWriteChecked(cell)) {
      requireWritable();
      checkWrite(cell, adds);
      return writes.open(cell);
    }
    return writes.openBlind(cell, !reads.isEmpty());
  }

  final boolean isWriteChecked(Cell cell) {
    return (mode & CHECKS_WRITES) != 0 || LockWord.checksWrites(cell.word);
  }

  /** Logs a write to a slot, or an {@linkplain Slots#ADD addition}, which has been checked. */
  final void logSlot(
      Cell cell, Slots slots, Object target, int index, long bits, @Nullable Object ref) {
    Write write = writes.openSlot(cell, slots, target, index);
    boolean adds = ref == Slots.ADD;
    write.bits = adds ? write.bits + bits : bits;
    write.relative &= adds;
    write.ref = adds && !write.relative ? null : ref; // set, then added to: a plain store
  }

  /** Reads a cell that no other attempt knows. */
  public final @Nullable Object readPrivate(RefCell cell) {
    Write write = writes.find(cell);
    return write == null ? cell.ref : write.ref;
  }

  /** Writes a cell that no other attempt knows, which even a read-only block may do. */
  public final void writePrivate(RefCell cell, @Nullable Object ref) {
    cell.word = PRIVATE;
    Write write = writes.open(cell);
    write.ref = ref;
    write.relative = false;
  }

  // Modes

  final void checkWrites() {
    mode |= CHECKS_WRITES;
  }

  final void expectLateWrites() {
    mode |= HAS_LATE_WRITES;
  }

  final boolean hasLateWrites() {
    return (mode & HAS_LATE_WRITES) != 0;
  }

  final void startRecording(Recording made) {
    mode |= TOUCHED;
    recording = made;
  }

  /** For an attempt that changes who may use a cell, and so has its writes authorized. */
  final void checkAllAccesses() {
    mode |= CHECKS_READS | CHECKS_WRITES;
    writes.markAll();
    forgetTokens();
  }

  final boolean checksAllAccesses() {
    return (mode & CHECKS_READS) != 0;
  }

  final void skipReadLog() {
    mode |= SKIPS_READ_LOG;
  }

  /**
   * Has an attempt that has just begun keep no read log. It fails with {@link Signal#UNLOGGED} if
   * it writes, or meets what another thread has committed since.
   */
  public final void tryWithoutReadLog() {
    if (Clock.lags()) {
      noteDemand();
    }
    setReadVersion(Clock.coverAll());
    mode |= SKIPS_READ_LOG | MAY_NEED_READ_LOG | WRITES_NEED_READ_LOG | CHECKS_WRITES;
  }

  /** Takes back {@link #tryWithoutReadLog}, before the first read. */
  public final void keepReadLog() {
    mode &= ~(SKIPS_READ_LOG | MAY_NEED_READ_LOG | WRITES_NEED_READ_LOG);
  }

  public final boolean logsReads() {
    return (mode & SKIPS_READ_LOG) == 0;
  }

  final boolean mayNeedReadLog() {
    return (mode & MAY_NEED_READ_LOG) != 0;
  }

  /** From now on the slow path sees every access. */
  final void avoidFastPath() {
    mode |= CHECKS_WRITES;
    fastLimit = ALWAYS_SLOW;
  }

  /** Like {@link #avoidFastPath}, and the slow path keeps what was read from changing. */
  final void stabilizeReads() {
    mode |= READS_ARE_STABLE;
    avoidFastPath();
  }

  /** Takes back {@link #stabilizeReads}. All reads so far hold at this version. */
  final void resumeValidating(long version) {
    mode &= ~READS_ARE_STABLE;
    readVersion = version;
  }

  final boolean readsAreStable() {
    return (mode & READS_ARE_STABLE) != 0;
  }

  /** Refuses writes until the innermost block ends, and waits too if it is a snapshot. */
  public final void makeReadOnly(boolean snapshot) {
    mode |= CHECKS_WRITES;
    readOnlyDepth = Math.min(readOnlyDepth, writes.depth());
    snapshotDepth = snapshot ? Math.min(snapshotDepth, writes.depth()) : snapshotDepth;
  }

  public final boolean isInSnapshot() {
    return snapshotDepth != NO_BLOCK;
  }

  public final boolean isReadOnly() {
    return readOnlyDepth != NO_BLOCK;
  }

  public final void requireWritable() {
    if (isReadOnly()) {
      throw new IllegalStateException(readOnlyRefusal());
    }
    raiseIfAny((mode & WRITES_NEED_READ_LOG) != 0 ? Signal.UNLOGGED : null);
  }

  /** Runs code that changes only what the attempt has just made, even in a read-only block. */
  public final void writeOwn(Runnable changes) {
    int depth = readOnlyDepth;
    int needsLog = mode & WRITES_NEED_READ_LOG;
    readOnlyDepth = NO_BLOCK;
    mode &= ~needsLog;
    try {
      changes.run();
    } finally {
      mode |= needsLog;
      readOnlyDepth = depth;
    }
  }

  // Nested blocks

  /** Starts a nested block, and returns its depth. */
  public final int openNested() {
    throwIfSignalled();
    return writes.openSavepoint();
  }

  /** Ends the nested block at {@code depth}, and keeps its writes. */
  public final void keepNested(int depth) {
    throwIfSignalled();
    requireDepth(depth);
    writes.keepSavepoint();
    leaveBlocksFrom(depth);
  }

  /** Ends the nested block at {@code depth}, and forgets its writes but not its reads. */
  public final void undoNested(int depth) {
    writes.undoSavepoint(depth);
    leaveBlocksFrom(depth);
  }

  private void leaveBlocksFrom(int depth) {
    readOnlyDepth = readOnlyDepth >= depth ? NO_BLOCK : readOnlyDepth;
    snapshotDepth = snapshotDepth >= depth ? NO_BLOCK : snapshotDepth;
  }

  public final boolean isNested() {
    return writes.depth() > 0;
  }

  /** How many nested blocks are open. */
  public final int depth() {
    return writes.depth();
  }

  final void requireDepth(int depth) {
    if (writes.depth() != depth) {
      throw new StackOverflowError("The stack had no room to undo a nested block");
    }
  }

  // Signals

  public final @Nullable Signal signal() {
    return signal;
  }

  /** The cell that ended the attempt, if one did. */
  public final @Nullable Cell obstacle() {
    return obstacle;
  }

  /** Dooms the attempt, and returns what to throw. */
  public final Signal raise(Signal raised) {
    succeeded(raised);
    return Objects.requireNonNull(signal);
  }

  /** Dooms the attempt if there is a failure. An earlier, graver signal stands. */
  final boolean succeeded(@Nullable Signal failure) {
    if (failure != null && (signal == null || (signal.isLocal() && !failure.isLocal()))) {
      mode |= TOUCHED;
      signal = failure;
    }
    return failure == null;
  }

  /** Notes the cell as the cause of the failure, if there is one, and returns that. */
  final @Nullable Signal blame(Cell cell, @Nullable Signal failure) {
    if (failure != null) {
      mode |= TOUCHED;
      obstacle = cell;
    }
    return failure;
  }

  /** Takes back the signal, if it is this one: the block that raised it has been undone. */
  public final boolean answer(Signal expected) {
    if (signal != expected) {
      return false;
    }
    signal = null;
    return true;
  }

  public final void throwIfSignalled() {
    if (signal != null) {
      throw signal;
    }
  }

  /** A block that has caught a fatal signal gains nothing by waiting for anything. */
  final void throwIfDoomed() {
    if (signal != null && !signal.isLocal()) {
      throw signal;
    }
  }

  final void raiseIfAny(@Nullable Signal failure) {
    if (failure != null) {
      throw raise(failure);
    }
  }

  // Commit

  /** Whether the attempt has read and written no more than so many different cells. */
  public final boolean isWithin(int mostReads, int mostWrites) {
    if (reads.size() > mostReads || writes.size() > mostWrites) {
      writes.mergeRepeats();
      reads.removeRepeats();
    }
    return reads.size() <= mostReads && writes.size() <= mostWrites;
  }

  public final boolean hasWrites() {
    return writes.size() != 0;
  }

  /** Whether it writes any cell but those that only this attempt knows. */
  public final boolean hasSharedWrites() {
    for (int i = 0; i < writes.size(); i++) {
      if (writes.get(i).cell.word != PRIVATE) {
        return true;
      }
    }
    return false;
  }

  /** Commits, or returns false and leaves the reason in {@link #signal()}. */
  public final boolean commit() {
    if (signal != null) {
      return false;
    }
    requireDepth(0);
    if (writes.size() == 0) {
      return true; // every read was consistent when it was made
    }
    return hasLateWrites() ? commitWithLateWrites() : commitLogs();
  }

  /** Like {@link #commit}, for logs that are complete, and have a write. */
  final boolean commitLogs() {
    Cell inTheWay = tryCommit();
    return inTheWay == null || succeeded(commitPast(inTheWay));
  }

  /** See {@link Commit#attempt}. */
  final @Nullable Cell tryCommit() {
    if (recording != null) {
      recording.prepare(writes);
    }
    if (!writes.hasCellThatIsReadPlainly()) {
      return Commit.attempt(writes.entries(), writes.size(), this);
    }
    PlainReads.stop();
    try {
      return Commit.attempt(writes.entries(), writes.size(), this);
    } finally {
      try {
        PlainReads.resume();
      } catch (StackOverflowError e) {
        // The outcome of the commit stands.
      }
    }
  }

  @Override
  final long tryTakeNextVersion() {
    boolean isWorthIt = !reads.isEmpty() && !readsAreStable();
    return isWorthIt && Clock.skipUntaken(readVersion) ? readVersion + 1 : 0;
  }

  @Override
  final @Nullable Cell firstInDoubt() {
    Cell doubtful = readsAreStable() ? null : reads.firstInDoubt(readVersion, writes);
    return doubtful != null || absences == null ? doubtful : firstAbsenceInDoubt();
  }

  @Override
  final boolean hasCaptured() {
    return readsAreStable();
  }
}
