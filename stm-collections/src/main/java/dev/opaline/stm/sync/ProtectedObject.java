package dev.opaline.stm.sync;

import dev.opaline.stm.Block;
import dev.opaline.stm.Computation;
import dev.opaline.stm.Stm;
import dev.opaline.stm.TBoolean;
import dev.opaline.stm.engine.Arguments;
import dev.opaline.stm.engine.CaptureMode;
import dev.opaline.stm.engine.RetrySet;
import dev.opaline.stm.engine.Subtask;
import dev.opaline.stm.engine.Transaction;
import dev.opaline.stm.graph.Leaf;
import dev.opaline.stm.waiting.Waits;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.function.BooleanSupplier;
import org.jspecify.annotations.Nullable;

/**
 * Ada's protected object: guards some transactional state, which only its calls should touch.
 *
 * <pre>{@code
 * ProtectedObject buffer = new ProtectedObject();
 * ProtectedObject.Entry put = buffer.entry(() -> items.size() < 5);
 * put.call(() -> items.add(item));
 * }</pre>
 *
 * <p>Functions only read, and run side by side; procedures and entries are exclusive. A queued call
 * whose guard is open is served before any new caller gets in. Each body runs once, on its caller's
 * thread, as a {@code locking} block: an exception undoes its writes, and reaches that caller.
 *
 * <p>Inside a block, a call is part of that block, and all the block's calls of one object are one
 * protected action. An entry call there takes no place in the queue: while the guard is closed it
 * retries. If a guard is waiting for that entry's {@code count()} to rise, going to sleep is
 * misuse.
 */
@SuppressWarnings("exports") // the interface is a mark without members
public final class ProtectedObject implements Leaf {
  private static final long POLL_NANOS = 50_000;

  /** Guards are tried with every count up to this, and with powers of two beyond. */
  private static final int PROBED = 1024;

  private static final long RECHECK_NANOS = 10_000_000;

  /**
   * Every call reads it, and an exclusive one writes it. It is true only within such a call's body.
   */
  private final TBoolean door = new TBoolean().named("a protected object");

  private final List<Entry> entries = new CopyOnWriteArrayList<>();

  /** Has no entries yet. */
  public ProtectedObject() {}

  /** Gives this object a name for exceptions and events, and returns it. */
  public ProtectedObject named(String name) {
    door.named(name);
    return this;
  }

  /**
   * Adds an entry.
   *
   * @param guard reads only transactional state, {@link Entry#count} included. Any caller may
   *     evaluate it, at any time; what it throws reaches the entry's own callers.
   */
  public Entry entry(BooleanSupplier guard) {
    Entry entry = new Entry(Arguments.present(guard, "guard"));
    entries.add(entry);
    return entry;
  }

  /** Runs a body that only reads, and returns its result. */
  public <R extends @Nullable Object, X extends Exception> R function(Computation<R, X> body)
      throws X {
    return call(null, true, body);
  }

  /** Runs a body exclusively. */
  public <X extends Exception> void procedure(Block<X> body) throws X {
    call(null, false, returningTrue(body));
  }

  /** Like {@link #procedure(Block)}, and returns the body's result. */
  public <R extends @Nullable Object, X extends Exception> R procedure(Computation<R, X> body)
      throws X {
    return call(null, false, body);
  }

  /**
   * A procedure with a guard, and with a first-in first-out queue of the calls that wait for it.
   */
  public final class Entry implements Leaf {
    final EntryQueue queue = new EntryQueue();
    private final Computation<Boolean, RuntimeException> guard;

    private Entry(BooleanSupplier guard) {
      this.guard = guard::getAsBoolean;
    }

    /**
     * Waits until the guard is open and this call is the first, and runs the body.
     *
     * @throws dev.opaline.stm.TransactionInterruptedException if the thread is interrupted while it
     *     waits; the body has not run
     * @throws IllegalStateException in a body of the same object
     */
    public <X extends Exception> void call(Block<X> body) throws X {
      call(returningTrue(body));
    }

    /** Like {@link #call(Block)}, and returns the body's result. */
    public <R extends @Nullable Object, X extends Exception> R call(Computation<R, X> body)
        throws X {
      return ProtectedObject.this.call(this, false, body);
    }

    /**
     * Like {@link #call(Block)}, but gives up after {@code timeout}, and says whether the body ran.
     */
    public <X extends Exception> boolean tryCall(Duration timeout, Block<X> body) throws X {
      long nanos = Arguments.nanos(timeout);
      Computation<Boolean, X> computation = returningTrue(body);
      Transaction tx = Transaction.running();
      if (tx == null) {
        return new ProtectedCall<>(ProtectedObject.this, this, false, computation).make(nanos);
      }
      return admit(tx, this, false)
          ? runBody(false, computation)
          : !Waits.RUNNER.callOf(tx).limits().hasExpired(nanos) && Stm.<Boolean>retry();
    }

    /** How many calls are in the queue. One whose body is running is not. */
    public int count() {
      Transaction tx = Transaction.runningOrNull();
      return queue.length() + (tx != null && tx.isInSnapshot() ? probeOf(tx).ask() : 0);
    }

    private Probe probeOf(Transaction tx) {
      return Waits.RUNNER.callOf(tx).attachment(this, Probe::new);
    }

    boolean isOpen() {
      return Stm.snapshot(guard);
    }

    /** A call whose guard fails is due too, so that it gets the exception. */
    boolean isOpenOrFails() {
      try {
        return isOpen();
      } catch (RuntimeException | AssertionError e) {
        return true;
      }
    }
  }

  private static <X extends Exception> Computation<Boolean, X> returningTrue(Block<X> body) {
    Arguments.present(body, "body");
    return () -> {
      body.execute();
      return true;
    };
  }

  private <R extends @Nullable Object, X extends Exception> R call(
      @Nullable Entry entry, boolean readOnly, Computation<R, X> body) throws X {
    Arguments.present(body, "body");
    Transaction tx = Transaction.running();
    if (tx != null) {
      boolean admitted = admit(tx, entry, readOnly);
      if (!admitted && entry != null && isAwaited(tx, entry)) {
        Waits.RUNNER.callOf(tx).refuseToWait(ProtectedObject::uncounted);
      }
      Stm.await(admitted);
      return runBody(readOnly, body);
    }
    ProtectedCall<R> visit = new ProtectedCall<>(this, entry, readOnly, body);
    visit.make(Waits.FOREVER);
    return visit.result();
  }

  /** Whether a call from inside a block may run now. */
  private boolean admit(Transaction tx, @Nullable Entry entry, boolean readOnly) {
    boolean inside = tx.holds(door);
    if (entry != null && (tx.isReadOnly() || (inside && door.get()))) {
      throw new IllegalStateException(
          "An entry was called in a body of its own protected object, or in a read-only block, where it could wait forever; call it afterwards");
    }
    // A read-only caller, which may be a guard, changes no guard and so overtakes nobody.
    if (!inside && !tx.isReadOnly()) {
      if (tx.runsOnce()) {
        passDoorByPolling(readOnly);
      } else if (!isClear(tx)) {
        return false;
      }
    }
    passDoor(readOnly);
    return entry == null || entry.isOpen();
  }

  /** Lets an attempt see what the guards would say if an entry had more callers. */
  private static final class Probe {
    private int pretended;
    private boolean asked;

    int ask() {
      asked = true;
      return pretended;
    }
  }

  /**
   * Whether a guard that some call is waiting at would open for more calls in the entry's queue.
   */
  private boolean isAwaited(Transaction tx, Entry entry) {
    Probe probe = entry.probeOf(tx);
    try {
      for (Entry each : entries) {
        probe.pretended = 0;
        probe.asked = false;
        if ((each == entry || each.queue.length() > 0) && !each.isOpenOrFails() && probe.asked) {
          for (int more = 1;
              more < Integer.MAX_VALUE / 4;
              more = more < PROBED ? more + 1 : 2 * more) {
            probe.pretended = more;
            if (each.isOpenOrFails()) {
              return true;
            }
          }
        }
      }
      return false;
    } finally {
      probe.pretended = 0;
    }
  }

  private static RuntimeException uncounted() {
    return new IllegalStateException(
        "A guard waits for this entry's count(), but a call inside a block or orElse takes no place in the queue, so it could wait forever; call the entry outside any block, with tryCall if it is to give up");
  }

  /**
   * A block that runs once cannot step back from the door, so it has a subtask look in. It polls,
   * since waiting at the door is what shows a deadlock with the call that is due.
   */
  private void passDoorByPolling(boolean readOnly) {
    Computation<Boolean, RuntimeException> pass =
        () -> {
          passDoor(readOnly);
          boolean clear = !hasDueCall();
          if (clear) {
            Subtask.keepForParent(
                Transaction.acquire(), door, readOnly ? CaptureMode.READ : CaptureMode.WRITE);
          }
          return clear;
        };
    while (!Stm.subtask(pass)) {
      RetrySet.pause(POLL_NANOS);
    }
  }

  /**
   * Whether no call is due. A block that retries for one that is looks at the door now and then,
   * for the same reason.
   */
  boolean isClear(Transaction tx) {
    if (!hasDueCall()) {
      return true;
    }
    tx.awaitRelease(door, CaptureMode.WRITE);
    Waits.RUNNER.callOf(tx).limits().wakeWithin(RECHECK_NANOS);
    return false;
  }

  void passDoor(boolean readOnly) {
    if (readOnly) {
      door.get();
    } else {
      door.getForUpdate();
    }
  }

  /** Makes a change of a queue wait for the call that is inside. */
  void knock() {
    door.set(false);
  }

  boolean hasDueCall() {
    for (Entry entry : entries) {
      if (entry.queue.length() > 0 && entry.isOpenOrFails()) {
        return true;
      }
    }
    return false;
  }

  <R extends @Nullable Object, X extends Exception> R runBody(
      boolean readOnly, Computation<R, X> body) throws X {
    if (readOnly) {
      return Stm.snapshot(body);
    }
    return Stm.atomic(
        () -> {
          boolean nested = door.getAndSet(true);
          R result = body.compute();
          door.set(nested);
          return result;
        });
  }
}
