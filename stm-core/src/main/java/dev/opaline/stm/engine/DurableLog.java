package dev.opaline.stm.engine;

import java.io.IOException;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * The commits to one store, in a serial order, on their way to its disk. A commit makes its {@link
 * Entry} first, takes a place here with its memory commit, releases its objects, and then waits for
 * a sync that covers that place. So others may read what is not durable yet, and they wait too.
 *
 * <p>They can tell by the version. A commit takes its place before its version, so once the clock
 * has reached {@code v}, all commits of a version up to {@code v} are in the queue. A sync reads
 * the clock and then empties the queue; afterwards that time is the <em>durable version</em>.
 *
 * <p>Every operation on a stored object reads a cell whose lock word says so. There the attempt
 * lowers the limit of its fast path to the durable version, and never raises it again. So the slow
 * path sees each read of anything newer, and has the call wait for all places that are taken by
 * then.
 */
public abstract class DurableLog extends Recorder {
  /** The record of one commit, for which the store has set room aside. */
  public abstract class Entry {
    /** Gives the room back, since the commit will not happen. */
    protected abstract void abandon();

    final Note toNote() {
      return new Note(commits, this, null, null);
    }
  }

  /** Writes and syncs the entries that {@link #take} was given. */
  protected interface Flush {
    void run() throws IOException;
  }

  private final Topic commits;

  /** The last ticket that is durable. Null after a failure. */
  private volatile @Nullable Ticket durable;

  private volatile long durablePlace;
  private volatile long durableVersion;
  private volatile @Nullable IOException failure;
  private volatile boolean isClosed;

  protected DurableLog() {
    this(new Topic(new RefCell(null)));
  }

  @SuppressWarnings("this-escape") // nobody else knows the topic
  private DurableLog(Topic commits) {
    super(List.of(commits));
    this.commits = commits;
    durable = last();
    startNow();
    commits.add(this);
  }

  /** Encodes the changes and sets room aside, or throws. The attempt is still running. */
  protected abstract Entry prepare(Descriptor tx, List<Stored.Change> changes);

  /** Is given each committed entry, in order, during {@link #sync}. */
  protected abstract void take(Entry entry);

  /** Returns once the place {@link #isOver}, and ignores interrupts. It may {@link #sync}. */
  protected abstract void awaitSync(long place);

  /** Has another thread run the task once the place {@link #isOver}. */
  protected abstract void afterSync(long place, Runnable task);

  /** What work is refused with, after the store has failed. */
  protected abstract RuntimeException refusal(IOException failure);

  /** How messages name the store, as the start of a sentence. */
  protected abstract String subject();

  @Override
  protected final void record(Note first, long version) {
    for (Note note = first; note != null; note = note.next()) {
      if (note.topic == commits) {
        take((Entry) note.key);
      }
    }
  }

  @Override
  protected final void afterCommit(long place) {}

  // Syncing

  /** Makes all commits so far durable, or else fails the store. One thread at a time calls it. */
  protected final void sync(Flush flush) {
    try {
      if (failure == null) {
        long version = Clock.coverAll();
        drain(true);
        flush.run();
        durableVersion = version;
        durablePlace = placeTaken();
        durable = lastTaken();
      }
    } catch (Throwable t) {
      fail(t);
    }
  }

  /** Refuses all work from now on. Like {@link #sync}, it is called by one thread at a time. */
  protected final void fail(Throwable cause) {
    failure =
        new IOException(
            subject()
                + " could not write or sync, so a commit that was under way may not survive a restart. It refuses all work until it is closed and opened again: "
                + cause,
            cause);
    durable = null;
    Topic.outdateTickets();
  }

  /** Refuses all changes from now on. Each that has got past has a place by the time it returns. */
  protected final void refuseChanges() {
    isClosed = true;
    Topic.outdateTickets();
  }

  /** Whether waiting for this place has an end: it is durable, or never will be. */
  protected final boolean isOver(long place) {
    return durablePlace >= place || failure != null;
  }

  /** Why the store has failed, if it has. */
  public final @Nullable IOException failure() {
    return failure;
  }

  /** Why a place that is over is not durable, if it is not. */
  final @Nullable IOException lossOf(long place) {
    return durablePlace >= place ? null : failure;
  }

  // Reading

  /** Whether all commits so far are. */
  final boolean isDurable() {
    return durable == last();
  }

  /** Every commit up to this version that has been seen so far is durable. */
  final long durableVersion() {
    return isDurable() ? LockWord.VERSION : durableVersion;
  }

  protected final long lastPlace() {
    return placeOf(last());
  }

  /** Returns once all commits so far are durable, or throws. */
  final void awaitAll() {
    awaitDurable(lastPlace());
  }

  /** Returns once the place is durable, or throws. */
  protected final void awaitDurable(long place) {
    awaitSync(place);
    if (lossOf(place) != null) {
      requireSound();
    }
  }

  /** Throws if the store has failed. */
  public final void requireSound() {
    IOException known = failure;
    if (known != null) {
      throw refusal(known);
    }
  }

  // Writing

  @Override
  public final void requireOpen() {
    requireSound();
    if (isClosed) {
      throw new IllegalStateException(
          subject() + " is closed; stop the threads that change it first, or open it again");
    }
  }

  /** Gives a place to an entry apart from any memory commit, and returns that; or else throws. */
  protected final long append(Entry entry) {
    Ticket ticket = new Ticket(this, entry.toNote(), null);
    long outcome = Ticket.VOID;
    try {
      append(ticket);
      requireOpen();
      outcome = 1;
    } finally {
      ticket.version = outcome;
    }
    return placeOf(ticket);
  }
}
