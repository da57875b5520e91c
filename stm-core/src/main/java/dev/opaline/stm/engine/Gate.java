package dev.opaline.stm.engine;

import java.lang.invoke.VarHandle;
import java.util.concurrent.locks.ReentrantLock;
import org.jspecify.annotations.Nullable;

/**
 * The lock behind an elided lock. A speculating attempt <em>subscribes</em>: it puts the gate in
 * its read set. Whoever holds the real lock <em>closes</em> the gate: a new version fails all that
 * have subscribed, and the guard bit keeps new ones out.
 *
 * <p>A closed gate is also captured. So closing it waits for subscribers that can no longer fail,
 * and waiting for it takes part in deadlock detection. The {@link ReentrantLock} in front supplies
 * re-entry, conditions and a fast queue; an attempt waits for it only before it captures anything.
 */
public final class Gate extends LongCell implements Part {
  public final ReentrantLock lock = new ReentrantLock();
  public volatile @Nullable String name;

  private final Object whole;

  /** The capture of a thread that closed the gate outside any attempt; under the lock. */
  private @Nullable Captures hold;

  public Gate(Object whole) {
    super(0);
    this.whole = whole;
    Side.pin(this);
  }

  @Override
  public Object whole() {
    return whole;
  }

  @Override
  public @Nullable String name() {
    return name;
  }

  /** Subscribes an attempt that has just begun, unless the gate stays closed for a moment. */
  public boolean trySubscribe(Transaction tx) {
    int spins = Backoff.SPINS;
    for (long seen = word; seen > tx.readVersion; seen = word) {
      if (seen <= LockWord.VERSION) {
        tx.setReadVersion(Clock.advanceTo(seen));
      } else if (spins-- > 0 && !lock.isHeldByCurrentThread()) {
        Thread.onSpinWait();
      } else {
        return false;
      }
    }
    tx.reads.add(this);
    return true;
  }

  /** Subscribes an attempt at any point, and waits while another thread has the gate closed. */
  public void subscribe(Transaction tx) {
    if (!lock.isHeldByCurrentThread()) {
      tx.read(this);
    }
  }

  /** Whether nobody has closed the gate since the attempt subscribed. */
  public boolean isUndisturbed(Transaction tx) {
    VarHandle.acquireFence(); // the section's plain loads must not pass the word
    return word <= tx.readVersion || tx.contention.capturing || lock.isHeldByCurrentThread();
  }

  /** Ends a section, which may have read plain fields that only holders of the lock change. */
  public void confirm(Transaction tx) {
    if (!isUndisturbed(tx)) {
      tx.raiseIfAny(tx.contention.blame(this, Signal.CONFLICT));
    }
  }

  /** Takes the lock for an attempt that has just begun, until that attempt ends. */
  public void closeFor(Transaction tx, int rank) {
    Captures captures = tx.contention.captures(rank);
    tx.contention.gate = this; // first, so that it is unlocked whatever happens
    lock.lock();
    tx.raiseIfAny(close(captures, Patience.FOREVER));
  }

  /** Ends {@link #closeFor}, however far that got. */
  void endFor(Captures captures) {
    if (lock.isHeldByCurrentThread()) {
      open(captures);
      lock.unlock();
    }
  }

  /**
   * Closes the gate for a thread that has just taken the lock outside any attempt.
   *
   * @return null, or why the wait was given up
   */
  public @Nullable Signal close(Patience patience) {
    hold = new Captures(Captures.HOLDER_RANK);
    return close(hold, patience);
  }

  /** Ends {@link #close(Patience)}, however far that got. */
  public void open() {
    if (hold != null) {
      open(hold);
      hold = null;
    }
  }

  private @Nullable Signal close(Captures captures, Patience patience) {
    Signal failure = captures.capture(this, true, patience);
    if (failure == null) {
      // As in a commit, the word is locked before the clock is read.
      long version = word;
      word = version | LockWord.LOCKED;
      try {
        version = Clock.now() + 1;
      } finally {
        word = version | LockWord.GUARDED;
      }
      VarHandle.storeStoreFence(); // the holder's plain stores must not pass the word
    }
    return failure;
  }

  private void open(Captures captures) {
    if (LockWord.isGuarded(word)) {
      word = Clock.now() + 1; // too new for a snapshot that was taken while the gate was closed
    }
    captures.releaseAll();
  }
}
