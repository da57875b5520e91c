package dev.opaline.stm.engine;

import static java.util.Objects.requireNonNull;

import java.lang.invoke.VarHandle;
import java.util.Collections;
import java.util.Queue;
import java.util.concurrent.ConcurrentLinkedQueue;
import org.jspecify.annotations.Nullable;

/**
 * The real lock behind an elided one. A speculating attempt <em>subscribes</em>: it puts this cell
 * in its read set. Whoever takes the lock captures the cell, which waits for the subscribers that
 * can no longer fail; guards it, which keeps new ones out; and gives it a new version, which fails
 * the rest. A {@link Mutex} in front supplies re-entry and a fast queue.
 */
public final class FallbackLock extends LongCell implements Names.Part {
  private final Mutex mutex = new Mutex(this);

  /** Used under the mutex. Made ahead of time: unlocking must work on a full heap. */
  private final LoneWrite renewal = new LoneWrite();

  private final Object subject;
  private volatile @Nullable String name;

  /** A thread for each {@link #unlock} that is still to come after a failed {@link #relock}. */
  private final Queue<Thread> owedUnlocks = new ConcurrentLinkedQueue<>();

  public FallbackLock(Object subject) {
    super(0);
    this.subject = subject;
    CellQueue.pin(this);
  }

  @Override
  boolean hasHistory() {
    return false;
  }

  @Override
  boolean isLock() {
    return true;
  }

  @Override
  public Object subject() {
    return subject;
  }

  @Override
  public @Nullable String name() {
    return name;
  }

  public void setName(String given) {
    name = given;
  }

  public boolean isLocked() {
    return mutex.owner() != null;
  }

  /** How many times the calling thread holds the lock. */
  public int holdCount() {
    return mutex.holdCount();
  }

  /** Subscribes an attempt that has just begun, unless the lock stays taken for a moment. */
  public boolean trySubscribe(Transaction tx) {
    int spins = Backoff.SPINS;
    for (long seen = word; seen > tx.readVersion(); seen = word) {
      if (seen <= LockWord.VERSION) {
        tx.setReadVersion(Clock.advanceTo(seen));
      } else if (spins-- > 0 && !mutex.isHeldHere()) {
        Thread.onSpinWait();
      } else {
        return false;
      }
    }
    tx.noteReadAgain(this);
    return true;
  }

  /** Subscribes an attempt at any point, and waits while another thread has the lock. */
  public void subscribe(Transaction tx) {
    if (!mutex.isHeldHere()) {
      tx.read(this);
    }
  }

  /** Ends a section, which may have read plain fields that only holders of the lock change. */
  public void confirm(Transaction tx) {
    VarHandle.acquireFence(); // the section's plain loads must not pass the word
    if (word > tx.readVersion() && !tx.isCapturing() && !mutex.isHeldHere()) {
      tx.raiseIfAny(tx.blame(this, Signal.CONFLICT));
    }
  }

  /** Takes the lock for an attempt that has just begun, until that attempt ends. */
  public void lockFor(Transaction tx, int rank) {
    Captures captures = tx.openCaptures();
    captures.setRank(rank);
    tx.releaseAtEnd( // first, so that it is unlocked whatever happens
        new Descriptor.Resource() {
          @Override
          void release() {
            unlockFor(captures);
          }
        });
    tx.raiseIfAny(tx.blame(this, take(captures, WaitLimit.FOREVER)));
  }

  /** Takes the lock outside any attempt, and returns null; or why the wait was given up. */
  public @Nullable Signal lock(WaitLimit limit) {
    return mutex.isHeldHere()
        ? mutex.lock(requireNonNull(mutex.owner()), limit)
        : lockFirst(Captures.HOLDER_RANK, limit);
  }

  /**
   * Takes the lock back after a condition's wait, whose caller counts on having it. So in a cycle
   * of waits it outranks other holders; if it fails all the same, the caller's unlocks are let
   * pass.
   */
  public @Nullable Signal relock(int holdCount) {
    Signal failure = lockFirst(Captures.HOLDER_RANK + 1, WaitLimit.FOREVER);
    if (failure != null) {
      owedUnlocks.addAll(Collections.nCopies(holdCount, Thread.currentThread()));
    }
    for (int i = 1; i < holdCount && failure == null; i++) {
      failure = lock(WaitLimit.FOREVER);
    }
    return failure;
  }

  private @Nullable Signal lockFirst(int rank, WaitLimit limit) {
    Headroom.check();
    Captures captures = new Captures(rank);
    Signal failure = Signal.GIVE_WAY;
    try {
      failure = take(captures, limit);
      captures.setRank(Captures.HOLDER_RANK);
      return failure;
    } finally {
      if (failure != null) {
        unlockFor(captures);
      }
    }
  }

  private @Nullable Signal take(Captures captures, WaitLimit limit) {
    Signal failure = mutex.lock(captures, limit);
    failure =
        failure != null
            ? failure
            : captures.capture(this, CaptureMode.WRITE, new WaitLimits(limit));
    if (failure == null) {
      captures.guardSince(null);
      renewal.renew(this);
      VarHandle.storeStoreFence(); // the holder's plain stores must not pass the word
    }
    return failure;
  }

  public void unlock() {
    int holdCount = mutex.holdCount();
    if (holdCount > 1) {
      mutex.unlock();
    } else if (holdCount == 1) {
      unlockFor(requireNonNull(mutex.owner()));
    } else if (!owedUnlocks.remove(Thread.currentThread())) {
      throw new IllegalMonitorStateException("This thread does not hold " + Names.describe(this));
    }
  }

  /** Undoes {@link #take}, however far that got. */
  private void unlockFor(Captures captures) {
    if (mutex.owner() == captures) {
      if (LockWord.isGuarded(word)) {
        renewal.renew(this); // too new for a snapshot that was taken while the lock was held
      }
      captures.releaseAll();
      mutex.unlock();
    }
  }
}
