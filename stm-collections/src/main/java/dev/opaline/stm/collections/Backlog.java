package dev.opaline.stm.collections;

import dev.opaline.stm.engine.Headroom;
import dev.opaline.stm.engine.Note;
import dev.opaline.stm.engine.Recorder;
import dev.opaline.stm.engine.Topic;
import java.util.ArrayDeque;
import java.util.Arrays;
import java.util.List;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.concurrent.locks.ReentrantLock;
import org.jspecify.annotations.Nullable;

/**
 * The commits that wait for one subscriber. Its executor may never come back, so writers keep it
 * bounded: now and then one of them moves the queue's commits into the buffer, merging the newest.
 * No user's code runs under the lock.
 */
final class Backlog extends Recorder {
  /** Writers look at the length of the queue once in so many places. */
  private static final int PERIOD = 64;

  /** From this length on, a writer empties the queue if nobody else is doing so. */
  private static final int LONG = 2048;

  /** From this length on it waits for that one, which may have lost its processor. */
  private static final int TOO_LONG = 4 * LONG;

  private static final long GATHER_NANOS = 20_000;

  private final List<Topic> topics;
  private final int buffer;

  /** Few beside the buffer, since those that have been taken count as delivered. */
  private final int mostAtOnce;

  private final Runnable wake;
  private final ReentrantLock lock = new ReentrantLock();
  private final ArrayDeque<Draft> drafts = new ArrayDeque<>();

  /** Whether the subscriber wants a delta, and has found none. */
  private final AtomicBoolean isAwaited = new AtomicBoolean();

  /** No commit that has been announced has this place or a later one. */
  private volatile long nextLook;

  /** How many commits the subscriber found when it last had none left. Under the lock. */
  private int lastBatch;

  /** An error that has struck while a commit was taken out. */
  private volatile @Nullable Error loss;

  Backlog(List<Topic> topics, int buffer, Runnable wake) {
    super(topics);
    this.topics = topics;
    this.buffer = buffer;
    mostAtOnce = Math.max(1, Math.min(64, buffer / 16));
    this.wake = wake;
  }

  /** Comes before the snapshot for the first delta is opened. */
  void beforeSnapshot() {
    lock.lock();
    try {
      expectStart();
    } finally {
      lock.unlock();
    }
  }

  @Override
  protected void record(Note first, long version) {
    Draft draft = new Draft(topics, first, version);
    if (draft.isEmpty()) {
      return;
    }
    if (drafts.size() < buffer) {
      drafts.add(draft);
    } else {
      drafts.getLast().merge(draft);
    }
  }

  @Override
  protected void afterCommit(long place) {
    if (place >= nextLook) {
      nextLook = place + PERIOD;
      shorten(place - placeTaken());
    }
    if (isAwaited.get() && isAwaited.getAndSet(false)) {
      wake.run();
    }
  }

  private void shorten(long length) {
    if (length < LONG) {
      return;
    }
    Headroom.checkForCallback(); // an overflow inside the lock's own code would leave it locked
    if (length >= TOO_LONG) {
      lock.lock();
    } else if (!lock.tryLock()) {
      return;
    }
    try {
      drain(length >= TOO_LONG);
    } catch (Error e) {
      loss = e; // the writer has committed, so this is the subscriber's failure
    } finally {
      lock.unlock();
    }
  }

  /**
   * The next ones. Taking several at once keeps the subscriber from writing near what writers read.
   * After none, the next commit wakes the subscriber.
   */
  List<Draft> poll(long wanted) {
    lock.lock();
    try {
      Error lost = loss;
      if (lost != null) {
        throw lost;
      }
      if (drafts.isEmpty()) {
        letWritersGetAhead();
        drain(false);
        lastBatch = drafts.size();
      } else if (drafts.size() + nextLook - placeTaken() > buffer) {
        drain(false); // so that no more deltas wait than the buffer holds
      }
      while (drafts.isEmpty()) {
        isAwaited.set(true); // first: a commit appends, and then looks here
        if (isDrained()) {
          return List.of();
        }
        isAwaited.set(false);
        drain(true);
      }
      Draft[] taken = new Draft[(int) Math.min(wanted, Math.min(drafts.size(), mostAtOnce))];
      Arrays.setAll(taken, i -> drafts.remove());
      return Arrays.asList(taken);
    } finally {
      lock.unlock();
    }
  }

  /**
   * A subscriber that is close behind busy writers would take each cache line from them while it is
   * still being written, or have them wake it all the time. So it lets some commits gather.
   */
  private void letWritersGetAhead() {
    if (lastBatch > 1 && nextLook - placeTaken() <= 4 * PERIOD) {
      for (long end = System.nanoTime() + GATHER_NANOS; System.nanoTime() - end < 0; ) {
        Thread.onSpinWait();
      }
    }
  }
}
