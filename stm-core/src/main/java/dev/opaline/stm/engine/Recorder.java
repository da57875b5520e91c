package dev.opaline.stm.engine;

import java.lang.invoke.MethodHandles;
import java.lang.invoke.VarHandle;
import java.util.Collections;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * A queue of the commits that have {@link Note}s on some {@link Topic}s, in a serial order.
 *
 * <p>A commit takes its place here when it holds all its locks, and before it takes its version and
 * validates. Whatever it depends on has taken its place earlier, since that has unlocked or has
 * been seen unchanged since. Whatever overwrites its reads locks them after its validation, and so
 * takes a later place. Versions could not serve, because they repeat.
 *
 * <p>Any number of commits append without waiting. The methods that take commits out must be called
 * under one lock.
 */
public abstract class Recorder {
  private static final VarHandle TAIL =
      Handles.field(MethodHandles.lookup(), End.class, "ticket", Ticket.class);

  private static final VarHandle NEXT =
      Handles.field(MethodHandles.lookup(), Ticket.class, "next", Ticket.class);

  /** As a start: every commit so far is too early. */
  private static final long NOT_YET = Long.MAX_VALUE;

  /** As a start: it is about to be known. */
  private static final long UNKNOWN = -1;

  /** One try of one commit. Its fields are not private: a commit sets them without a call. */
  static final class Ticket {
    static final long UNDECIDED = 0;
    static final long VOID = -1;

    final Recorder recorder;

    /** That of the same try for another recorder. */
    final @Nullable Ticket sibling;

    /** That of the commit, once it is published. It is undecided only under lock bits. */
    volatile long version;

    private @Nullable Note notes;
    private long place;

    /** Its reader has read the tail first, and looks again until it is there. */
    @SuppressWarnings("unused") // it is read through NEXT
    private @Nullable Ticket next;

    Ticket(Recorder recorder, @Nullable Note notes, @Nullable Ticket sibling) {
      this.recorder = recorder;
      this.notes = notes;
      this.sibling = sibling;
    }
  }

  /** Each end has a cache line of its own. */
  @SuppressWarnings("unused") // the padding
  private static final class End extends Padded {
    private volatile Ticket ticket;
    private long p1, p2, p3, p4, p5, p6, p7;

    End(Ticket ticket) {
      this.ticket = ticket;
    }
  }

  private final List<Topic> topics;
  private final End tail;

  /** The ticket that was taken out last. */
  private final End head;

  /** The version up to which commits are dropped. */
  private volatile long start = NOT_YET;

  @SuppressWarnings("this-escape") // the ticket only keeps the reference
  protected Recorder(List<Topic> topics) {
    this.topics = topics;
    tail = new End(new Ticket(this, null, null));
    head = new End(tail.ticket);
    TAIL.compareAndSet(tail, head.ticket, head.ticket); // links it now, and not under lock bits
  }

  /** Is given the first note of each commit that is taken out. */
  protected abstract void record(Note first, long version);

  /** Comes before each try of a commit, and may refuse it. */
  void requireOpen() {}

  /**
   * Follows a commit, or the last try of one that has failed, on its thread, when that has released
   * everything.
   *
   * @param place counts the tries of all commits
   */
  protected abstract void afterCommit(long place);

  final boolean hasAnyOf(List<Topic> some) {
    return !Collections.disjoint(topics, some);
  }

  final void append(Ticket ticket) {
    Ticket last;
    do {
      last = tail.ticket;
      ticket.place = last.place + 1;
    } while (!TAIL.compareAndSet(tail, last, ticket));
    last.next = ticket;
  }

  final void announce(Ticket ticket) {
    if (ticket.place != 0) {
      afterCommit(ticket.place);
    }
  }

  /** The place of the last try that was taken out. */
  protected final long placeTaken() {
    return head.ticket.place;
  }

  final Ticket lastTaken() {
    return head.ticket;
  }

  final Ticket last() {
    return tail.ticket;
  }

  static long placeOf(Ticket ticket) {
    return ticket.place;
  }

  /** It yields every commit. */
  final void startNow() {
    start = 0;
  }

  protected final boolean isDrained() {
    return head.ticket == tail.ticket;
  }

  /** Comes, under the lock, before a snapshot is opened for {@link #startAfter}. */
  protected final void expectStart() {
    start = UNKNOWN;
  }

  /** From now on it yields exactly the commits that this snapshot does not show. */
  public final void startAfter(Descriptor snapshot) {
    start = snapshot.readVersion();
  }

  /**
   * Takes out the commits so far.
   *
   * @param waits whether to wait for one that holds its lock bits, or else to stop there
   */
  protected final void drain(boolean waits) {
    long dropped = start;
    Ticket last = tail.ticket;
    Ticket at = head.ticket;
    try {
      while (at != last && dropped != UNKNOWN) {
        Ticket next = waits ? awaitNext(at) : decidedAfter(at);
        if (next == null) {
          break;
        }
        Note notes = next.notes;
        next.notes = null;
        at.next = null; // or a ticket in the old generation would keep all later ones alive
        at = next;
        if (notes != null && next.version > dropped) {
          record(notes, next.version);
        }
      }
    } finally {
      head.ticket = at;
    }
  }

  private static @Nullable Ticket decidedAfter(Ticket ticket) {
    Ticket next = (Ticket) NEXT.getAcquire(ticket);
    return next == null || next.version == Ticket.UNDECIDED ? null : next;
  }

  private static Ticket awaitNext(Ticket ticket) {
    boolean interrupted = false;
    Ticket next;
    for (int round = 0; (next = decidedAfter(ticket)) == null; round++) {
      interrupted |= Backoff.whileLocked(round);
    }
    if (interrupted) {
      Thread.currentThread().interrupt();
    }
    return next;
  }
}
