package dev.opaline.stm.collections;

import static java.util.Objects.requireNonNull;

import dev.opaline.stm.Stm;
import dev.opaline.stm.engine.BlockRunner;
import dev.opaline.stm.engine.Dispatcher;
import dev.opaline.stm.engine.Durability;
import dev.opaline.stm.engine.Outlet;
import dev.opaline.stm.engine.Stored;
import dev.opaline.stm.engine.Transaction;
import dev.opaline.stm.waiting.Waits;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CompletionException;
import java.util.concurrent.Executor;
import java.util.concurrent.Flow;
import org.jspecify.annotations.Nullable;

/** One subscriber of a {@link Feed}: the maps' state, and then its {@link Backlog}. */
final class FeedSubscription implements Flow.Subscription {
  /** After so many deltas it goes back to its executor, so that it cannot hog a thread. */
  private static final int BATCH = 256;

  private final Executor executor;
  private final List<AbstractTMap<?, ?>> maps;
  private final int buffer;
  private final Outlet<Delta> outlet;
  private final BlockRunner.Stepper steps;

  /** Those of the maps that are in a store. */
  private final List<Stored> stored;

  private final Runnable onSyncOrFailure;

  // For the steps: deltas that have been taken, and the syncs that they wait for.
  private List<Draft> taken = List.of();
  private @Nullable Durability owed;

  // Changed under the monitor. Null before the start, and after the end.
  private @Nullable List<Tracker> trackers;
  private volatile @Nullable Backlog backlog;

  /** Until it has been sent. */
  private volatile @Nullable Delta first;

  private volatile @Nullable Throwable failedStart;
  private volatile boolean hasStarted;

  FeedSubscription(
      Executor executor,
      List<AbstractTMap<?, ?>> maps,
      int buffer,
      Flow.Subscriber<? super Delta> subscriber) {
    this.executor = executor;
    this.maps = maps;
    this.buffer = buffer;
    outlet = new Outlet<>(subscriber, this);
    stored =
        maps.stream()
            .map(map -> Stored.of(requireNonNull(map.group().root())))
            .filter(Objects::nonNull)
            .toList();
    steps = Waits.RUNNER.stepsOn(executor, this::step, outlet::fail);
    onSyncOrFailure = steps::wakeElsewhere;
  }

  /** Called outside any block. */
  @SuppressWarnings("FutureReturnValueIgnored") // failures go to the subscriber
  void start() {
    outlet.open();
    CompletableFuture<?> attached;
    try {
      attached = attach();
    } catch (Throwable t) {
      attached = CompletableFuture.failedFuture(t);
    }
    attached.whenComplete((ignored, failure) -> finishStart(failure));
  }

  private void finishStart(@Nullable Throwable failure) {
    if (failure != null) {
      detach();
      failedStart = failure instanceof CompletionException ? failure.getCause() : failure;
    }
    hasStarted = true;
    if (outlet.isClosed()) {
      detach();
    } else {
      steps.wake();
    }
  }

  /** It has happened on return, unless the subscriber is a coroutine. */
  private CompletableFuture<?> attach() {
    List<Tracker> joined = new ArrayList<>();
    Backlog made;
    synchronized (this) {
      if (outlet.isClosed()) {
        return CompletableFuture.completedFuture(null);
      }
      trackers = joined;
      stored.forEach(map -> map.failureListeners().add(onSyncOrFailure));
      maps.forEach(map -> joined.add(Tracker.join(map.group())));
      made =
          new Backlog(joined.stream().map(tracker -> tracker.topic).toList(), buffer, steps::wake);
      backlog = made;
      joined.forEach(tracker -> tracker.add(made));
    }
    CompletableFuture<?> noted = CompletableFuture.completedFuture(null);
    for (Tracker tracker : joined) {
      if (executor instanceof Dispatcher) {
        noted = CompletableFuture.allOf(noted, tracker.whenNoted(made, executor));
      } else {
        tracker.awaitNotes(made);
      }
    }
    // A snapshot waits on its thread for the sync of what it reads.
    return executor instanceof Dispatcher && !stored.isEmpty()
        ? noted.thenRunAsync(() -> readFirst(made))
        : noted.thenRun(() -> readFirst(made));
  }

  private void readFirst(Backlog made) {
    made.beforeSnapshot();
    first =
        Stm.snapshot(
            () -> {
              made.startAfter(requireNonNull(Transaction.running()));
              return new Delta(maps, maps.stream().map(FeedSubscription::insertions).toList(), 0);
            });
  }

  private static List<Update<Object, Object>> insertions(AbstractTMap<?, ?> map) {
    List<Update<Object, Object>> all = new ArrayList<>();
    for (Map.Entry<?, ?> entry : map.entrySet()) {
      all.add(new Update<>(entry.getKey(), null, entry.getValue()));
    }
    return Collections.unmodifiableList(all);
  }

  private synchronized void detach() {
    Backlog own = backlog;
    for (Tracker tracker : Objects.<List<Tracker>>requireNonNullElse(trackers, List.of())) {
      if (own != null) {
        tracker.remove(own);
      }
      tracker.leave();
    }
    stored.forEach(map -> map.failureListeners().remove(onSyncOrFailure));
    trackers = null;
    backlog = null;
    first = null;
  }

  @Override
  public void request(long count) {
    if (outlet.request(count) && hasStarted) {
      steps.wake();
    }
  }

  @Override
  public void cancel() {
    outlet.close();
    detach();
  }

  private void step() {
    try {
      Throwable failure = failedStart;
      if (failure != null) {
        outlet.fail(failure);
      } else if (sendSome()) {
        steps.wake();
      }
    } catch (Throwable t) {
      outlet.fail(t);
    }
  }

  /** Returns whether there may be more to send. */
  private boolean sendSome() {
    for (int sent = 0; sent < BATCH; ) {
      outlet.throwIfMisused();
      Delta state = first;
      Backlog own = backlog;
      if (own == null || !hasStarted || outlet.demand() == 0) {
        return false;
      }
      if (state != null) {
        first = null;
        outlet.send(state);
        continue;
      }
      if (taken.isEmpty()) {
        taken = own.poll(outlet.demand());
      }
      if (taken.isEmpty()) {
        stored.forEach(Stored::requireSound);
        return false;
      } else if (!isDurable()) {
        return false;
      }
      List<Draft> drafts = taken;
      taken = List.of();
      for (Draft draft : drafts) {
        Delta next = draft.finish(maps);
        if (next != null) {
          outlet.send(next);
        }
      }
      sent += drafts.size();
    }
    return true;
  }

  /** Whether the deltas that were taken are. If not, a step follows the sync. */
  private boolean isDurable() {
    if (stored.isEmpty()) {
      return true;
    }
    Durability syncs = owed;
    if (syncs == null) {
      syncs = new Durability();
      long version = taken.stream().mapToLong(Draft::version).max().orElseThrow();
      for (Stored map : stored) {
        syncs.dependOn(map, version);
      }
    }
    // An executor that runs tasks in place has the writer deliver, and so wait for its own sync.
    if (!steps.hasRunInPlace() && syncs.isPending()) {
      owed = syncs;
      syncs.afterSync(onSyncOrFailure);
      return false;
    }
    owed = null;
    syncs.awaitOrThrow();
    return true;
  }
}
