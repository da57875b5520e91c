package dev.opaline.stm.engine;

import static java.util.Objects.requireNonNull;

import java.lang.invoke.MethodHandle;
import java.lang.invoke.MethodHandles;
import java.lang.invoke.MethodType;
import java.lang.ref.ReferenceQueue;
import java.lang.ref.WeakReference;
import java.util.concurrent.atomic.LongAdder;
import java.util.function.Function;
import org.jctools.queues.atomic.MpmcAtomicArrayQueue;
import org.jspecify.annotations.Nullable;

/**
 * Finds the calling thread's {@link Descriptor}.
 *
 * <p>A platform thread keeps one in a table indexed by its id, which is faster than a {@link
 * ThreadLocal}. A virtual thread, or one whose place in the table is taken, borrows one from a pool
 * for each attempt. Either way a thread that is in no transaction refers to nothing of this
 * library, and the library keeps no thread alive.
 */
final class Descriptors {
  private static final int PLACES = 4096;

  /** Read without a lock: a thread uses only a place that it put there itself. */
  private static final @Nullable Descriptor[] TABLE = new Descriptor[PLACES];

  private static final ReferenceQueue<Thread> VACATED = new ReferenceQueue<>();

  /** The binding of a pooled descriptor. */
  static final Binding UNBOUND = new Binding(null, -1);

  private static final ThreadLocal<@Nullable Descriptor> BORROWED = new ThreadLocal<>();
  private static final MpmcAtomicArrayQueue<Descriptor> POOL =
      new MpmcAtomicArrayQueue<>(4 * Runtime.getRuntime().availableProcessors());

  /** The commits that no descriptor in the table is counting. */
  private static final LongAdder UNBOUND_COMMITS = new LongAdder();

  private static final MethodHandle IS_VIRTUAL = findIsVirtual();

  /** Says which thread a descriptor belongs to. */
  static final class Binding extends WeakReference<Thread> {
    private final int index;

    /** Takes the place of the thread's descriptor while that is set aside. */
    private @Nullable Descriptor spare;

    Binding(@Nullable Thread thread, int index) {
      super(thread, VACATED);
      this.index = index;
    }
  }

  private Descriptors() {}

  /** The thread's descriptor, if it has one at the moment. */
  static @Nullable Descriptor peek() {
    Thread thread = Thread.currentThread();
    Descriptor bound = TABLE[indexOf(thread)];
    return bound != null && bound.binding.refersTo(thread) ? bound : BORROWED.get();
  }

  /** A descriptor for a thread that has none. */
  static Descriptor assign(Function<Binding, Descriptor> factory) {
    Thread thread = Thread.currentThread();
    int index = indexOf(thread);
    Descriptor descriptor =
        !isVirtual(thread) && isFree(index) ? bind(thread, index, factory) : null;
    if (descriptor == null) {
      descriptor = POOL.relaxedPoll();
      if (descriptor == null) {
        descriptor = factory.apply(UNBOUND);
      }
      BORROWED.set(descriptor);
    }
    return descriptor;
  }

  static void giveBack(Descriptor descriptor) {
    UNBOUND_COMMITS.add(descriptor.commits());
    descriptor.setCommits(0);
    BORROWED.set(null);
    POOL.relaxedOffer(descriptor); // dropped if the pool is full
  }

  /** Leaves the calling thread without a running descriptor. Only it writes to its own place. */
  static void setAside(Descriptor descriptor, Function<Binding, Descriptor> factory) {
    Binding binding = descriptor.binding;
    if (binding == UNBOUND) {
      BORROWED.set(null);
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
      BORROWED.set(descriptor);
      Descriptor bound = requireNonNull(peek());
      if (bound != descriptor) { // the thread has found its place free meanwhile
        leave(bound.binding);
      }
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

  @SuppressWarnings("deprecation") // threadId() needs Java 19
  private static int indexOf(Thread thread) {
    return (int) thread.getId() & (PLACES - 1);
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
