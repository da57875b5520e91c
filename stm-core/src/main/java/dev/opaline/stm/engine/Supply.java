package dev.opaline.stm.engine;

import java.util.ArrayList;
import java.util.IdentityHashMap;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;

/**
 * Something that blocks wait for and then use up: a queue's items, its room, a semaphore's permits.
 * Those who wait stand in a line, and only as many are woken as can be served.
 *
 * <p>A {@link Taker} that is woken is <em>allotted</em> its share, until it has run or is about to
 * wait for something else. The rule is that nobody stays in a line whose share is at most the
 * {@link #count} less what is allotted in that line. Three things can break it: a commit, a taker
 * that joins, and an allotment that ends. Each of them then counts again, and wakes whoever is due.
 *
 * <p>There is one line for platform threads, one for virtual threads, and one for each executor.
 * Each is served as if it were the only one, so a taker that waits to be run holds back only those
 * that would wait for the same reason. An executor may still drop a task, or have several queues.
 * So if none of its allotments ends for a while, they are written off, and others are woken.
 */
public abstract class Supply implements Sleeper {
  private static final Cell[] NOTHING = {};
  private static final long STALL_MILLIS = 200;

  /** The cells whose commits are seen; none while nobody waits. */
  private volatile Cell[] watched = NOTHING;

  /** By what runs their takers: the lines in which any waits or has an allotment. */
  private @Nullable IdentityHashMap<Object, TakerLine> lines;

  /** Those in which any waits. */
  private List<TakerLine> occupied = List.of();

  /** Whether {@link #lookForStalls} is going to be called. */
  private volatile boolean looksSoon;

  /** The cell that every taker must capture or write. Another one means other {@link #cells}. */
  protected abstract Cell gate();

  /** The gate, its root, and every other cell whose commit may raise the count. */
  protected abstract Cell[] cells();

  /**
   * How much there is, by the committed state; no read of any attempt. If one of the {@link #cells}
   * changes meanwhile, any number will do, since that commit counts again.
   */
  protected abstract long count();

  /** Whether an allotment lasts until the taker has run, and not only until it starts to. */
  boolean allotsForTheRun() {
    return true;
  }

  /** Whether it has been given an owner, or its store has failed, which all takers must learn. */
  boolean isWithheld() {
    Stored stored = Stored.of(gate());
    return LockWord.isRestricted(gate().root().word)
        || (stored != null && stored.log.failure() != null);
  }

  /** Whether every taker would have to wait for this cell, if one does. */
  final boolean stopsAllAt(@Nullable Cell cell, CaptureMode mode) {
    Cell gate = gate();
    return cell == gate || (cell == gate.root() && mode != CaptureMode.WRITE);
  }

  /** Whether a call from outside any block might as well join the line without trying first. */
  public final boolean lacks(long share) {
    return hasTakers() && count() < share && Shortage.isOpenToAll(gate().root());
  }

  final boolean hasTakers() {
    return watched != NOTHING;
  }

  /** Called after a commit to one of the cells. */
  @Override
  public void wake() {
    if (hasTakers()) {
      serve(null);
    }
  }

  /** Has the taker woken when its share is there, which may be at once. */
  final void join(Taker taker, Object runner) {
    serve(enter(taker, runner));
  }

  private synchronized TakerLine enter(Taker taker, Object runner) {
    if (lines == null) {
      occupied = new ArrayList<>(2);
      lines = new IdentityHashMap<>(2);
    }
    TakerLine line = lines.get(runner);
    if (line == null) {
      line = new TakerLine(runner);
      lines.put(runner, line);
    }
    if (line.isEmpty()) {
      line.position = occupied.size();
      occupied.add(line);
    }
    line.add(taker);
    return line;
  }

  /** Takes a taker out of its line if it is still waiting. Returns whether it has an allotment. */
  final synchronized boolean withdraw(Taker taker) {
    TakerLine line = taker.line;
    if (line != null && !taker.isAllotted) {
      line.remove(taker);
      taker.line = null;
      afterLeaving(line);
    }
    return taker.line != null;
  }

  /** Like {@link #withdraw}, and ends its allotment. Doing so twice does no harm. */
  final void leave(Taker taker) {
    TakerLine line = endAllotment(taker);
    if (line != null) {
      serve(line);
    }
  }

  /** Returns the taker's line, if others there may now be due. */
  private synchronized @Nullable TakerLine endAllotment(Taker taker) {
    TakerLine line = withdraw(taker) ? taker.line : null;
    if (line == null) {
      return null;
    }
    taker.line = null;
    line.allotted -= taker.share;
    line.writtenOff = Math.min(line.writtenOff, line.allotted);
    line.isStalling = false;
    dropIfUnused(line);
    return line.isEmpty() ? null : line;
  }

  /** Follows the removal of waiting takers from a line that was occupied. */
  private void afterLeaving(TakerLine line) {
    if (line.isEmpty()) {
      TakerLine moved = occupied.remove(occupied.size() - 1);
      if (moved != line) {
        moved.position = line.position;
        occupied.set(moved.position, moved);
      }
      if (occupied.isEmpty()) {
        unwatch();
      }
      dropIfUnused(line);
    }
  }

  private void dropIfUnused(TakerLine line) {
    if (lines != null && line.isEmpty() && line.allotted == 0) {
      lines.remove(line.runner);
      if (lines.isEmpty()) {
        lines = null;
        occupied = List.of();
      }
    }
  }

  // Executors that are stuck

  /** Called when a taker has been handed to its executor, or has joined behind one that was. */
  final void expectProgress() {
    if (!looksSoon && markStalling()) {
      lookLater();
    }
  }

  /** Returns whether any takers wait behind an executor's allotments, and no look is due yet. */
  private synchronized boolean markStalling() {
    if (looksSoon) {
      return false;
    }
    for (TakerLine line : occupied) {
      line.isStalling = line.isOfExecutor() && line.allotted > line.writtenOff;
      if (line.isStalling) {
        looksSoon = true;
      }
    }
    return looksSoon;
  }

  private void lookLater() {
    CompletableFuture.delayedExecutor(STALL_MILLIS, TimeUnit.MILLISECONDS, Runnable::run)
        .execute(this::lookForStalls);
  }

  private void lookForStalls() {
    synchronized (this) {
      looksSoon = false;
      for (TakerLine line : occupied) {
        line.writtenOff = line.isStalling ? line.allotted : line.writtenOff;
      }
    }
    wake();
    expectProgress();
  }

  // Counting

  /** Restores the rule in one line, or in all if that is null. */
  private void serve(@Nullable TakerLine only) {
    boolean all = only == null;
    long count;
    try {
      while (!isWatching() && watch()) {
        all = true; // a commit may have gone unseen
      }
      count = isWithheld() ? Long.MAX_VALUE : count();
    } catch (OutOfMemoryError e) {
      all = true;
      count = Long.MAX_VALUE; // in doubt, wake everyone
    }
    for (Taker due = count > 0 ? allot(all ? null : only, count) : null; due != null; ) {
      Taker woken = due;
      due = woken.next;
      woken.next = null;
      woken.sleeper.wake();
    }
  }

  private boolean isWatching() {
    Cell[] cells = watched;
    return cells != NOTHING && cells[0] == gate();
  }

  /** Announces itself on the cells, and waits out the commits that have missed that. */
  private boolean watch() {
    Cell[] cells;
    synchronized (this) {
      if (occupied.isEmpty() || isWatching()) {
        return false;
      }
      unwatch();
      cells = cells();
      for (Cell cell : cells) {
        CellQueue.watch(cell, this);
      }
      watched = cells;
    }
    for (Cell cell : cells) {
      LockWord.awaitUnlocked(cell);
    }
    return true;
  }

  private void unwatch() {
    Cell[] cells = watched;
    watched = NOTHING;
    for (Cell cell : cells) {
      CellQueue queue = CellQueue.ifAny(cell);
      try {
        if (queue != null) {
          queue.unwatch(this);
        }
      } catch (OutOfMemoryError e) {
        // It stays announced there, which costs only time.
      }
    }
  }

  /** Returns the takers that are due, linked by {@code next}. It allocates nothing. */
  private synchronized @Nullable Taker allot(@Nullable TakerLine only, long count) {
    if (only != null) {
      return only.isEmpty() ? null : allotIn(only, count, null);
    }
    Taker due = null;
    for (int i = occupied.size() - 1; i >= 0; i--) {
      due = allotIn(occupied.get(i), count, due);
    }
    return due;
  }

  private @Nullable Taker allotIn(TakerLine line, long count, @Nullable Taker others) {
    Taker due = line.allot(count, others);
    afterLeaving(line);
    return due;
  }
}
