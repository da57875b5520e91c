package dev.opaline.stm.engine;

import static java.util.Objects.requireNonNull;

import java.lang.invoke.MethodHandle;
import java.lang.invoke.MethodHandles;
import java.lang.invoke.MethodType;
import java.lang.invoke.VarHandle;
import java.lang.ref.ReferenceQueue;
import java.lang.ref.WeakReference;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.concurrent.atomic.LongAdder;
import java.util.function.Function;
import java.util.stream.Stream;
import org.jctools.queues.atomic.MpmcAtomicArrayQueue;
import org.jspecify.annotations.Nullable;

/**
 * Finds the calling thread's {@link Descriptor}.
 *
 * <p>A platform thread keeps one in a table indexed by its id, which is faster than a {@link
 * ThreadLocal}. A virtual thread takes a seat in a smaller table for each attempt. A thread whose
 * place or seat is taken borrows a descriptor from a pool. Either way a thread that is in no
 * transaction refers to nothing of this library, and the library keeps no thread alive.
 */
final class Descriptors {
  private static final int PLACES = 4096;

  private static final boolean HAS_THREAD_ID = Runtime.version().feature() >= 19;
  private static final MethodHandle ID = ofThread(HAS_THREAD_ID ? "threadId" : "getId", long.class);
  private static final MethodHandle IS_VIRTUAL =
      HAS_THREAD_ID
          ? ofThread("isVirtual", boolean.class)
          : MethodHandles.empty(MethodType.methodType(boolean.class, Thread.class));

  /** Read without a lock: a thread uses only a place that it put there itself. */
  private static final @Nullable Descriptor[] TABLE = new Descriptor[PLACES];

  private static final ReferenceQueue<Thread> VACATED = new ReferenceQueue<>();

  /** The binding of a pooled descriptor. */
  static final Binding UNBOUND = new Binding(null, -1);

  private static final ThreadLocal<@Nullable Descriptor> BORROWED = new ThreadLocal<>();

  /** How many threads have one. While none has, nobody needs to look into the thread local. */
  private static final AtomicInteger BORROWERS = new AtomicInteger();

  private static final MpmcAtomicArrayQueue<Descriptor> POOL =
      new MpmcAtomicArrayQueue<>(4 * Runtime.getRuntime().availableProcessors());

  /** The commits that no descriptor in the table is counting. */
  private static final LongAdder UNBOUND_COMMITS = new LongAdder();

  private static final Seat[] SEATS =
      Stream.generate(Seat::new)
          .limit(Integer.highestOneBit(32 * Runtime.getRuntime().availableProcessors()))
          .toArray(Seat[]::new);

  /** A descriptor that one virtual thread at a time may use. */
  private static final class Seat extends Padded {
    private static final VarHandle SITTER =
        Handles.field(MethodHandles.lookup(), "sitter", long.class);

    /** The id of that thread, or 0. A thread only ever looks for its own, so a plain read does. */
    private long sitter;

    private @Nullable Descriptor descriptor;

    boolean changeSitter(long from, long to) {
      return SITTER.compareAndSet(this, from, to);
    }

    void leave() {
      SITTER.setRelease(this, 0L);
    }
  }

  /** Says which thread a descriptor belongs to. */
  static final class Binding extends WeakReference<Thread> {
    final long threadId;
    private final int index;

    /** Takes the place of the thread's descriptor while that is set aside. */
    private @Nullable Descriptor spare;

    Binding(@Nullable Thread thread, int index) {
      super(thread, VACATED);
      threadId = thread == null ? 0 : idOf(thread);
      this.index = index;
    }
  }

  static {
    SEATS[0].changeSitter(0, 0); // links these now, while there is stack to spare
    SEATS[0].leave();
  }

  private Descriptors() {}

  /** The thread's descriptor, if it has one at the moment. */
  static @Nullable Descriptor peek() {
    Thread thread = Thread.currentThread();
    Descriptor bound = TABLE[indexOf(thread)];
    return bound != null && isBoundTo(bound, thread) ? bound : peekUnbound(thread);
  }

  /** Before Java 19 a thread can lie about its id. */
  private static boolean isBoundTo(Descriptor bound, Thread thread) {
    return HAS_THREAD_ID ? bound.threadId == idOf(thread) : bound.binding.refersTo(thread);
  }

  private static @Nullable Descriptor peekUnbound(Thread thread) {
    Seat seat = seatOf(thread);
    return seat != null ? seat.descriptor : BORROWERS.getPlain() == 0 ? null : BORROWED.get();
  }

  /** The seat that the thread is sitting on, if any. */
  private static @Nullable Seat seatOf(Thread thread) {
    Seat seat = SEATS[indexOf(thread) & (SEATS.length - 1)];
    return isVirtual(thread) && seat.sitter == idOf(thread) ? seat : null;
  }

  /** The thread's descriptor, which it is given now if it has none. */
  static Descriptor acquire(Function<Binding, Descriptor> factory) {
    Descriptor known = peek();
    Descriptor own = known != null ? known : assign(factory);
    return own.isDueForRenewal() ? renew(own, factory) : own;
  }

  /**
   * A store of a reference into an old object costs a fence in G1's write barrier, and its card
   * must be scanned. Every access makes such a store into a log, so the logs are kept young.
   */
  private static Descriptor renew(Descriptor worn, Function<Binding, Descriptor> factory) {
    Descriptor fresh;
    try {
      fresh = factory.apply(worn.binding);
      fresh.takeOverFrom(worn);
    } catch (OutOfMemoryError e) {
      worn.postponeRenewal();
      return worn; // the block may be the one that frees memory
    }
    VarHandle.releaseFence(); // another thread may be counting commits
    Seat seat = seatOf(Thread.currentThread());
    if (worn.binding != UNBOUND) {
      TABLE[worn.binding.index] = fresh;
    } else if (seat != null) {
      seat.descriptor = fresh;
    } else {
      BORROWED.set(fresh);
    }
    return fresh;
  }

  private static Descriptor assign(Function<Binding, Descriptor> factory) {
    Thread thread = Thread.currentThread();
    int index = indexOf(thread);
    Seat seat = SEATS[index & (SEATS.length - 1)];
    if (isVirtual(thread) && (seatOf(thread) != null || seat.changeSitter(0, idOf(thread)))) {
      if (seat.descriptor == null) {
        seat.descriptor = fromPool(factory);
      }
      return seat.descriptor;
    }
    Descriptor descriptor =
        !isVirtual(thread) && isFree(index) ? bind(thread, index, factory) : null;
    if (descriptor == null) {
      descriptor = fromPool(factory);
      borrow(descriptor);
    }
    return descriptor;
  }

  private static Descriptor fromPool(Function<Binding, Descriptor> factory) {
    Descriptor pooled = POOL.relaxedPoll();
    return pooled != null ? pooled : factory.apply(UNBOUND);
  }

  private static void borrow(Descriptor descriptor) {
    BORROWERS.incrementAndGet();
    BORROWED.set(descriptor);
  }

  static void giveBack(Descriptor descriptor) {
    Seat seat = seatOf(Thread.currentThread());
    if (seat != null) {
      seat.leave();
    } else {
      detach(descriptor);
      POOL.relaxedOffer(descriptor); // dropped if the pool is full
    }
  }

  /** Parts the calling thread from a descriptor that is not bound. */
  private static void detach(Descriptor descriptor) {
    UNBOUND_COMMITS.add(descriptor.commits());
    descriptor.setCommits(0);
    Seat seat = seatOf(Thread.currentThread());
    if (seat != null) {
      seat.descriptor = null;
      seat.leave();
    } else if (BORROWED.get() != null) {
      BORROWED.set(null);
      BORROWERS.decrementAndGet();
    }
  }

  /** Leaves the calling thread without a running descriptor. Only it writes to its own place. */
  static void setAside(Descriptor descriptor, Function<Binding, Descriptor> factory) {
    Binding binding = descriptor.binding;
    if (binding == UNBOUND) {
      detach(descriptor);
      return;
    }
    Descriptor spare = binding.spare != null ? binding.spare : factory.apply(binding);
    spare.setCommits(descriptor.commits());
    binding.spare = null;
    TABLE[binding.index] = spare;
  }

  static void putBack(Descriptor descriptor) {
    Binding binding = descriptor.binding;
    if (binding == UNBOUND) {
      Descriptor other = peek();
      if (other != null && other.binding != UNBOUND) { // it has found its place free meanwhile
        leave(other.binding);
      } else if (other != null) { // an error kept it from being given back
        detach(other);
      }
      borrow(descriptor);
    } else {
      Descriptor spare = requireNonNull(TABLE[binding.index]);
      descriptor.setCommits(spare.commits());
      binding.spare = spare;
      TABLE[binding.index] = descriptor;
    }
  }

  /**
   * The commits so far. Threads in the table count their own, so that a commit shares no counter.
   */
  static synchronized long commits() {
    long commits = UNBOUND_COMMITS.sum();
    for (Descriptor bound : TABLE) {
      if (bound != null) {
        commits += bound.commits();
      }
    }
    for (Seat seat : SEATS) {
      Descriptor seated = seat.descriptor;
      commits += seated == null ? 0 : seated.commits();
    }
    return commits;
  }

  private static synchronized @Nullable Descriptor bind(
      Thread thread, int index, Function<Binding, Descriptor> factory) {
    for (Binding gone; (gone = (Binding) VACATED.poll()) != null; ) {
      Descriptor bound = TABLE[gone.index];
      if (bound != null && bound.binding == gone) {
        vacate(gone.index);
      }
    }
    if (!isFree(index)) {
      return null;
    }
    vacate(index);
    TABLE[index] = factory.apply(new Binding(thread, index));
    return TABLE[index];
  }

  private static synchronized void leave(Binding binding) {
    vacate(binding.index);
  }

  private static void vacate(int index) {
    Descriptor bound = TABLE[index];
    if (bound != null) {
      UNBOUND_COMMITS.add(bound.commits());
      TABLE[index] = null;
    }
  }

  private static boolean isFree(int index) {
    Descriptor bound = TABLE[index];
    Thread occupant = bound == null ? null : bound.binding.get();
    return occupant == null || !occupant.isAlive();
  }

  private static int indexOf(Thread thread) {
    return (int) idOf(thread) & (PLACES - 1);
  }

  private static long idOf(Thread thread) {
    try {
      return (long) ID.invokeExact(thread);
    } catch (Throwable t) {
      throw Handles.unchecked(t);
    }
  }

  static boolean isVirtual(Thread thread) {
    try {
      return (boolean) IS_VIRTUAL.invokeExact(thread);
    } catch (Throwable t) {
      throw Handles.unchecked(t);
    }
  }

  private static MethodHandle ofThread(String getter, Class<?> type) {
    try {
      return MethodHandles.publicLookup()
          .findVirtual(Thread.class, getter, MethodType.methodType(type));
    } catch (ReflectiveOperationException e) {
      throw new LinkageError(getter, e);
    }
  }
}
