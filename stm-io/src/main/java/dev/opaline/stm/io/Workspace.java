package dev.opaline.stm.io;

import static java.nio.file.attribute.PosixFilePermission.OWNER_EXECUTE;
import static java.nio.file.attribute.PosixFilePermission.OWNER_READ;
import static java.util.Objects.requireNonNull;

import dev.opaline.stm.Block;
import dev.opaline.stm.Change;
import dev.opaline.stm.Decider;
import dev.opaline.stm.Stm;
import dev.opaline.stm.engine.Cleanup;
import dev.opaline.stm.engine.Transaction;
import dev.opaline.stm.engine.Transaction.Context;
import dev.opaline.stm.io.store.DiskWork;
import java.io.IOException;
import java.lang.reflect.UndeclaredThrowableException;
import java.nio.file.Path;
import java.nio.file.attribute.PosixFilePermission;
import java.util.ArrayList;
import java.util.List;
import java.util.Set;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * One attempt's view of a volume: the part of the tree that it has looked at, with its changes on
 * top. It is the attempt's decider, since the journal's record is the commit point.
 */
final class Workspace implements Decider, Change {
  /** A channel that was opened in the attempt, and ends with it. */
  interface OwnChannel {
    /** Called at commit: a wrapper of an open stream may hold data that it has not passed on. */
    void requireNotWriting();

    void release();
  }

  final Volume volume;
  final Transaction tx;
  final Entry root;

  /** Whether the transaction is one call outside any block. */
  final boolean isLone;

  /** A stream's own pin, which needs no copy of what this commit overwrites. */
  Pins.@Nullable Pin sparedPin;

  /** All entries that have been looked up. */
  final List<Entry> entries = new ArrayList<>();

  private final Spill.Budget budget = new Spill.Budget();
  private final List<Spill> spills = new ArrayList<>();
  final List<OwnChannel> channels = new ArrayList<>();

  private final Thread thread = Thread.currentThread();
  private final AttemptLocal<Boolean> enlisted;
  private final @Nullable Context call;
  private boolean ended;
  private @Nullable Throwable lateFailure;

  private Workspace(Volume volume, Transaction tx, boolean isLone) {
    this.isLone = isLone;
    this.volume = volume;
    this.tx = tx;
    call = tx.context();
    enlisted = new AttemptLocal<>(tx, false);
    root = new Entry(this, null, volume.base.getPath(""));
    tx.afterEnd(
        new Cleanup() {
          @Override
          protected void run() {
            cleanUp();
          }
        });
  }

  static Workspace of(Volume volume, Transaction tx, boolean isLone) throws IOException {
    if (tx.isPureSnapshot()) {
      throw new IllegalStateException(
          "Files keep no earlier versions, so a snapshot cannot read them; use atomic(...)");
    }
    volume.store.requireSound();
    return AttemptLocal.RUNNER
        .callOf(tx)
        .attachment(volume, () -> new Workspace(volume, tx, isLone));
  }

  /** Whether the calling thread is in this attempt. */
  @SuppressWarnings("ReferenceEquality") // the very thread
  boolean isCurrent() {
    return Transaction.running() == tx
        && Thread.currentThread() == thread
        && tx.context() == call
        && !ended;
  }

  /**
   * Reads from the disk what belongs to an entry. Afterwards, even if that failed, it reads the
   * stamps of the entry and its folders again; so nothing from another commit gets to the caller.
   */
  <R extends @Nullable Object> R observe(Entry entry, DiskWork<R> look) throws IOException {
    try {
      return volume.store.look(lentFor(entry), look);
    } finally {
      confirm(entry);
    }
  }

  /** Reads the stamps of the entry and its folders again. */
  void confirm(@Nullable Entry entry) throws IOException {
    for (Entry each = entry; each != null; each = each.parentEntry()) {
      each.readStamps();
    }
    volume.store.requireSound();
  }

  /** What on the way to the entry the attempt has made readable, while the disk does not know. */
  private List<Path> lentFor(Entry entry) {
    List<Path> lent = List.of();
    for (Entry each = entry; each != null; each = each.parentEntry()) {
      Node node = each.committed();
      if (node != null && node.isLocked() && !canBeRead(node)) {
        lent = Stream.concat(Stream.of(node.onDisk()), lent.stream()).toList();
      }
    }
    return lent;
  }

  private static boolean canBeRead(Node node) {
    Set<PosixFilePermission> found = node.foundPermissions();
    return found.contains(OWNER_READ)
        && (node.kind != Node.Kind.FOLDER || found.contains(OWNER_EXECUTE));
  }

  /** The nodes that are {@linkplain Node#isLocked locked}, parents first. */
  List<Node> lockedNodes() {
    List<Node> locked = new ArrayList<>(0);
    for (Entry entry : entries) {
      Node node = entry.committed();
      if (node != null && node.isLocked()) {
        locked.add(node);
      }
    }
    return locked;
  }

  Spill newSpill() {
    Spill spill = new Spill(volume.store, budget);
    spills.add(spill);
    return spill;
  }

  /** Runs a step that only restates the attempt's earlier changes, which a nested snapshot may. */
  void evenIfReadOnly(Block<IOException> step) throws IOException {
    try {
      tx.writeOwn(step);
    } catch (UndeclaredThrowableException e) {
      throw (IOException) requireNonNull(e.getCause());
    }
  }

  /** Called before each change. */
  void enlist() {
    if (!enlisted.get()) {
      Stm.commitWith(this);
      Stm.defer(this);
      enlisted.set(true);
    }
  }

  /** Before the user's changes are prepared in vain. */
  @Override
  public void prepare() {
    channels.forEach(OwnChannel::requireNotWriting);
  }

  @Override
  public void commit() throws IOException {
    CommitPlan plan = CommitPlan.of(this);
    Runnable followMoves = volume.channels.afterMoves(this, plan);
    if (!plan.ops.isEmpty()) {
      lateFailure = volume.store.commit(plan.ops, plan.demand);
    }
    followMoves.run();
  }

  @Override
  public void apply() throws IOException {
    if (lateFailure != null) {
      throw new IOException(
          "The commit is in the journal, but the files in %s could not be brought up to date; the next open finishes it: %s"
              .formatted(volume.store.root, lateFailure),
          lateFailure);
    }
  }

  /** The changes are in {@link AttemptLocal}s, which are undone already. */
  @Override
  public void rollback() {}

  private void cleanUp() {
    ended = true;
    channels.forEach(OwnChannel::release);
    spills.forEach(Spill::discard);
  }
}
