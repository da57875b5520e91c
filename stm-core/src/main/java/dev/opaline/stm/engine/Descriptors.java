package dev.opaline.stm.engine;

import static java.util.Objects.requireNonNull;

import java.lang.invoke.MethodHandle;
import java.lang.invoke.MethodHandles;
import java.lang.invoke.MethodType;
import java.lang.ref.ReferenceQueue;
import java.lang.ref.WeakReference;
import org.jctools.queues.atomic.MpmcAtomicArrayQueue;
import org.jspecify.annotations.Nullable;

/**
 * Finds the calling thread's {@link Transaction}.
 *
 * <p>A platform thread keeps one in a table indexed by its id, which is faster than a {@link
 * ThreadLocal}. A virtual thread, or one whose seat is taken, borrows one from a pool for each
 * attempt. Either way a thread that is in no transaction refers to nothing of this library, and the
 * library keeps no thread alive.
 */
final class Descriptors {
  private static final int SEATS = 4096;

  /** Read without a lock: a thread uses only a seat that it put there itself. */
  private static final @Nullable Transaction[] TABLE = new Transaction[SEATS];

  private static final ReferenceQueue<Thread> VACATED = new ReferenceQueue<>();

  /** The seat of a pooled descriptor. */
  static final Seat NO_SEAT = new Seat(null, -1);

  private static final ThreadLocal<@Nullable Transaction> BORROWED = new ThreadLocal<>();
  private static final MpmcAtomicArrayQueue<Transaction> POOL =
      new MpmcAtomicArrayQueue<>(4 * Runtime.getRuntime().availableProcessors());
  private static final MethodHandle IS_VIRTUAL = findIsVirtual();

  /** Says which thread a descriptor belongs to. */
  static final class Seat extends WeakReference<Thread> {
    final int index;

    Seat(@Nullable Thread thread, int index) {
      super(thread, VACATED);
      this.index = index;
    }
  }

  static {
    Handles.initialize(
        Aftermath.class,
        Backoff.class,
        Captures.class,
        Clock.class,
        Counters.class,
        Events.class,
        Irrevocability.class,
        LockWord.class,
        Patience.class,
        Permit.class,
        Side.class,
        Signal.class,
        Slots.class,
        Snapshot.class,
        Suspension.class,
        WaitGraph.class);
  }

  private Descriptors() {}

  /** The thread's descriptor, if it has one at the moment. */
  static @Nullable Transaction peek() {
    Thread thread = Thread.currentThread();
    Transaction seated = TABLE[indexOf(thread)];
    return seated != null && seated.seat.refersTo(thread) ? seated : BORROWED.get();
  }

  /** A descriptor for a thread that has none. */
  static Transaction assign() {
    Thread thread = Thread.currentThread();
    int index = indexOf(thread);
    Transaction transaction = !isVirtual(thread) && isFree(index) ? sit(thread, index) : null;
    if (transaction == null) {
      transaction = POOL.relaxedPoll();
      if (transaction == null) {
        transaction = new Transaction(NO_SEAT);
      }
      BORROWED.set(transaction);
    }
    return transaction;
  }

  static void giveBack(Transaction transaction) {
    Counters.COMMITS.add(transaction.commits);
    transaction.commits = 0;
    BORROWED.set(null);
    POOL.relaxedOffer(transaction); // dropped if the pool is full
  }

  /** Leaves the calling thread without a running descriptor. Only it writes to its own seat. */
  static void setAside(Transaction transaction) {
    if (transaction.seat == NO_SEAT) {
      BORROWED.set(null);
      return;
    }
    if (transaction.understudy == null) {
      transaction.understudy = new Transaction(transaction.seat);
    }
    transaction.understudy.commits = transaction.commits;
    TABLE[transaction.seat.index] = transaction.understudy;
  }

  static void putBack(Transaction transaction) {
    Transaction understudy = transaction.understudy;
    if (understudy == null) {
      BORROWED.set(transaction);
      Transaction seated = peek();
      if (seated != transaction) { // the thread has found its seat free meanwhile
        leave(requireNonNull(seated).seat);
      }
    } else {
      understudy.understudy = null; // so a thread keeps two descriptors at most
      transaction.commits = understudy.commits;
      TABLE[transaction.seat.index] = transaction;
    }
  }

  /** The commits so far. Seated threads count their own, so that a commit shares no counter. */
  static synchronized long commits() {
    long commits = Counters.COMMITS.sum();
    for (Transaction seated : TABLE) {
      if (seated != null) {
        commits += seated.commits;
      }
    }
    return commits;
  }

  private static synchronized @Nullable Transaction sit(Thread thread, int index) {
    for (Seat gone; (gone = (Seat) VACATED.poll()) != null; ) {
      Transaction seated = TABLE[gone.index];
      if (seated != null && seated.seat == gone) {
        vacate(gone.index);
      }
    }
    if (!isFree(index)) {
      return null;
    }
    vacate(index);
    TABLE[index] = new Transaction(new Seat(thread, index));
    return TABLE[index];
  }

  private static synchronized void leave(Seat seat) {
    vacate(seat.index);
  }

  private static void vacate(int index) {
    Transaction seated = TABLE[index];
    if (seated != null) {
      Counters.COMMITS.add(seated.commits);
      TABLE[index] = null;
    }
  }

  private static boolean isFree(int index) {
    Transaction seated = TABLE[index];
    Thread occupant = seated == null ? null : seated.seat.get();
    return occupant == null || !occupant.isAlive();
  }

  @SuppressWarnings("deprecation") // threadId() needs Java 19
  private static int indexOf(Thread thread) {
    return (int) thread.getId() & (SEATS - 1);
  }

  private static boolean isVirtual(Thread thread) {
    try {
      return (boolean) IS_VIRTUAL.invokeExact(thread);
    } catch (RuntimeException | Error e) {
      throw e;
    } catch (Throwable e) {
      throw new AssertionError(e);
    }
  }

  private static MethodHandle findIsVirtual() {
    try {
      return MethodHandles.publicLookup()
          .findVirtual(Thread.class, "isVirtual", MethodType.methodType(boolean.class));
    } catch (ReflectiveOperationException beforeJava21) {
      return MethodHandles.dropArguments(
          MethodHandles.constant(boolean.class, false), 0, Thread.class);
    }
  }
}
