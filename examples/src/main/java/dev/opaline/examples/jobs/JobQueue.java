package dev.opaline.examples.jobs;

import static dev.opaline.stm.Stm.atomic;
import static dev.opaline.stm.Stm.orElse;
import static dev.opaline.stm.Stm.retry;
import static dev.opaline.stm.Stm.snapshot;

import dev.opaline.examples.InputException;
import dev.opaline.stm.TClock;
import dev.opaline.stm.TLong;
import dev.opaline.stm.collections.SortedIndex;
import dev.opaline.stm.collections.TMap;
import dev.opaline.stm.collections.TQueue;
import dev.opaline.stm.collections.TSet;
import dev.opaline.stm.store.TStore;
import java.time.Duration;
import java.time.Instant;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;

/**
 * Jobs that survive a kill. Each is ready, running or waiting for its next try, or else is counted
 * as done or given up; every step from one to the next is one block.
 */
final class JobQueue {
  static final int MOST_TRIES = 4;
  private static final Duration FIRST_DELAY = Duration.ofMillis(100);

  record Job(long id, int failures) {}

  record Retry(Job job, Instant due) {}

  /** How many jobs there are in each state. */
  record Totals(long submitted, int open, long done, int givenUp) {}

  private final TClock clock;
  private final TQueue<Job> ready;
  private final TMap<Long, Job> running;
  private final TMap<Long, Retry> waiting;
  private final SortedIndex<Instant, Long, Retry> byDue;
  private final TSet<Long> givenUp;
  private final TLong lastId;
  private final TLong done;

  /** The sum of the ids of those that are done, which shows if one is counted twice. */
  private final TLong doneIds;

  JobQueue(TStore store, TClock clock) {
    this.clock = clock;
    ready = store.queue("ready", Job.class);
    running = store.map("running", Long.class, Job.class);
    waiting = store.map("waiting", Long.class, Retry.class);
    byDue = waiting.sortedIndex(Retry::due);
    givenUp = store.set("givenUp", Long.class);
    lastId = store.number("lastId", 0);
    done = store.number("done", 0);
    doneIds = store.number("doneIds", 0);
  }

  /** The jobs that were running at a kill may or may not have had their effect, and run again. */
  int recover() {
    return atomic(
        () -> {
          int count = running.size();
          ready.addAll(running.values());
          running.clear();
          return count;
        });
  }

  void submit(int count) {
    atomic(
        () -> {
          for (int i = 0; i < count; i++) {
            ready.add(new Job(lastId.update(id -> id + 1), 0));
          }
        });
  }

  /** Waits for a job whose time has come. Empty once there is none left. */
  Optional<Job> take() throws InterruptedException {
    return atomic(
        () -> {
          if (ready.isEmpty() && waiting.isEmpty() && running.isEmpty()) {
            return Optional.empty();
          }
          Job job = orElse(this::takeDue, ready::take);
          running.put(job.id, job);
          return Optional.of(job);
        });
  }

  private Job takeDue() {
    Map.Entry<Long, Retry> next = byDue.first();
    if (next == null) {
      return retry();
    }
    clock.awaitUntil(next.getValue().due);
    waiting.remove(next.getKey());
    return next.getValue().job;
  }

  /** Returns how many are done now. */
  long succeed(Job job) {
    return atomic(
        () -> {
          running.remove(job.id);
          doneIds.add(job.id);
          return done.update(count -> count + 1);
        });
  }

  /** Each failure doubles the time until the next try. */
  void fail(Job job) {
    Job failed = new Job(job.id, job.failures + 1);
    Instant due = clock.instant().plus(FIRST_DELAY.multipliedBy(1L << job.failures));
    atomic(
        () -> {
          running.remove(job.id);
          if (failed.failures == MOST_TRIES) {
            givenUp.add(job.id);
          } else {
            waiting.put(job.id, new Retry(failed, due));
          }
        });
  }

  /** Checks that every job that was ever submitted is in exactly one state. */
  Totals audit() {
    return snapshot(
        () -> {
          List<Long> ids = new ArrayList<>(givenUp);
          ids.addAll(running.keySet());
          ids.addAll(waiting.keySet());
          ready.forEach(job -> ids.add(job.id));
          long last = lastId.get();
          Totals totals = new Totals(last, ids.size() - givenUp.size(), done.get(), givenUp.size());
          long sum = doneIds.get() + ids.stream().mapToLong(Long::longValue).sum();
          if (ids.size() + totals.done != last
              || Set.copyOf(ids).size() != ids.size()
              || sum != last * (last + 1) / 2) {
            throw new InputException("the books do not balance: " + totals);
          }
          return totals;
        });
  }
}
