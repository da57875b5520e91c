package dev.opaline.stm.sync;

import static java.util.Objects.requireNonNull;

import dev.opaline.stm.Block;
import dev.opaline.stm.Computation;
import dev.opaline.stm.DeadlockException;
import dev.opaline.stm.PostCommitException;
import dev.opaline.stm.Stm;
import dev.opaline.stm.TransactionTimeoutException;
import dev.opaline.stm.Transactor;
import dev.opaline.stm.engine.Backoff;
import dev.opaline.stm.engine.Signal;
import dev.opaline.stm.engine.Transaction;
import dev.opaline.stm.engine.WaitLimits;
import dev.opaline.stm.waiting.Waits;
import java.time.Duration;
import org.jspecify.annotations.Nullable;

/**
 * One call of a protected object from outside any block. Each step is a {@code locking} block that
 * has the object's door; between steps the caller sleeps, and holds nothing.
 */
final class ProtectedCall<R extends @Nullable Object> {
  private enum Next {
    DONE,
    WAIT_FOR_OTHERS,
    WAIT_IN_QUEUE
  }

  private static final Transactor UNTIMED = Transactor.named("protected call");

  private final ProtectedObject object;
  private final ProtectedObject.@Nullable Entry entry;
  private final boolean readOnly;
  private final Computation<R, ?> body;

  /** The caller's place, from the commit that gave it until the one that ends it. */
  private EntryQueue.@Nullable Ticket ticket;

  private EntryQueue.@Nullable Ticket ticketAfterStep;
  private @Nullable R result;
  private @Nullable Throwable failure;

  ProtectedCall(
      ProtectedObject object,
      ProtectedObject.@Nullable Entry entry,
      boolean readOnly,
      Computation<R, ?> body) {
    this.object = object;
    this.entry = entry;
    this.readOnly = readOnly;
    this.body = body;
  }

  /** Says whether the body ran, and throws what it threw. */
  boolean make(long nanos) {
    long start = nanos == Waits.FOREVER ? 0 : System.nanoTime();
    try {
      while (true) {
        ticketAfterStep = ticket;
        Next next = step(within(start, nanos, Waits.GRACE_NANOS));
        if (next == Next.DONE) {
          break;
        }
        Computation<Boolean, RuntimeException> mayGoOn =
            next == Next.WAIT_IN_QUEUE ? this::isDue : () -> !object.hasDueCall();
        long grace = next == Next.WAIT_IN_QUEUE ? 0 : Waits.GRACE_NANOS;
        Transactor limits = within(start, nanos, grace);
        if (!Backoff.comesSoon(() -> limits.atomic(mayGoOn))) {
          within(start, nanos, grace)
              .atomic(
                  () ->
                      Stm.await(
                          next == Next.WAIT_IN_QUEUE
                              ? isDue()
                              : object.isClear(Transaction.acquire())));
        }
      }
    } catch (TransactionTimeoutException e) {
      return false;
    } finally {
      leaveQueue();
    }
    if (failure != null) {
      throw ProtectedCall.<RuntimeException>rethrow(failure);
    }
    return true;
  }

  @SuppressWarnings("NullAway") // it is what the body returned
  R result() {
    return result;
  }

  private static Transactor within(long start, long nanos, long grace) {
    return nanos == Waits.FOREVER
        ? UNTIMED
        : UNTIMED.withTimeout(
            Duration.ofNanos(
                Math.max(
                    0,
                    Math.min(nanos, Long.MAX_VALUE - grace)
                        + grace
                        - (System.nanoTime() - start))));
  }

  private Next step(Transactor transactor) {
    try {
      Next next = transactor.locking(this::atTheDoor);
      ticket = ticketAfterStep;
      return next;
    } catch (PostCommitException e) {
      ticket = ticketAfterStep;
      throw Waits.RUNNER.postCommit(e, result);
    }
  }

  private Next atTheDoor() {
    object.passDoor(readOnly);
    if (ticket != null) {
      if (!isDue()) {
        return Next.WAIT_IN_QUEUE;
      }
    } else if (object.hasDueCall()) {
      return Next.WAIT_FOR_OTHERS;
    }
    if (entry != null && !entry.isOpen()) { // a guard that fails does so here, in its own caller
      ticketAfterStep = ticket != null ? ticket : entry.queue.join();
      return Next.WAIT_IN_QUEUE;
    }
    if (ticket != null) {
      requireNonNull(entry).queue.leave(ticket);
      ticketAfterStep = null;
    }
    Waits.RUNNER
        .callOf(Transaction.acquire())
        .limits()
        .liftAll(); // a body that has begun runs to its end
    try {
      result = object.runBody(readOnly, body);
    } catch (Signal signal) {
      throw signal;
    } catch (Throwable t) { // the call has left its queue all the same
      failure = t;
    }
    return Next.DONE;
  }

  private boolean isDue() {
    return requireNonNull(ticket).isFirst() && requireNonNull(entry).isOpenOrFails();
  }

  /** Neither an interrupt nor a timeout keeps a call that has given up in its queue. */
  private void leaveQueue() {
    EntryQueue.Ticket place = ticket;
    if (place != null) {
      Block<RuntimeException> leave =
          () -> {
            object.knock();
            requireNonNull(entry).queue.leave(place);
          };
      try {
        Waits.RUNNER.run(
            tx -> {
              leave.execute();
              return true;
            });
      } catch (DeadlockException e) { // the call that is inside waits for what this thread holds
        WaitLimits.withoutImposedLimit(() -> Stm.irrevocable(leave));
      }
    }
  }

  @SuppressWarnings("unchecked") // erased; the public signatures declare what a body throws
  private static <X extends Throwable> RuntimeException rethrow(Throwable t) throws X {
    throw (X) t;
  }
}
