package dev.opaline.stm.engine;

import org.jspecify.annotations.Nullable;

/** The takers of one {@link Supply} that one thing runs, by seniority. It is not thread-safe. */
final class TakerLine {
  /** What runs the takers that wait on a thread. Any other runner is an executor. */
  enum Threads {
    PLATFORM,
    VIRTUAL
  }

  /** An executor, or what stands for a kind of thread. */
  final Object runner;

  /** The shares of those that have been woken, and have not yet run. */
  long allotted;

  /** How much of that is no longer counted, since the executor seems to be stuck with it. */
  long writtenOff;

  /** Whether allotments were open at its supply's last look, and none has ended since. */
  boolean isStalling;

  /** Where its supply lists it, while it is not empty. */
  int position;

  private @Nullable Taker first;
  private @Nullable Taker last;

  /** No taker's share is below this, so a smaller remainder needs no search. */
  private long leastShare = Long.MAX_VALUE;

  TakerLine(Object runner) {
    this.runner = runner;
  }

  boolean isEmpty() {
    return first == null;
  }

  /**
   * It searches from both ends: a new taker belongs at the back, and one that lost a race in front.
   */
  void add(Taker taker) {
    Taker before = last;
    Taker after = first;
    while (before != null
        && after != null
        && before.seniority > taker.seniority
        && after.seniority < taker.seniority) {
      before = before.previous;
      after = after.next;
    }
    if (before != null && before.seniority <= taker.seniority) {
      after = before.next;
    } else {
      before = after == null ? null : after.previous;
    }
    taker.line = this;
    join(before, taker);
    join(taker, after);
    leastShare = Math.min(leastShare, taker.share);
  }

  void remove(Taker taker) {
    join(taker.previous, taker.next);
    taker.previous = null;
    taker.next = null;
  }

  private void join(@Nullable Taker before, @Nullable Taker after) {
    if (before == null) {
      first = after;
    } else {
      before.next = after;
    }
    if (after == null) {
      last = before;
    } else {
      after.previous = before;
    }
  }

  /**
   * Takes out each taker whose share is left of {@code count}, and allots it that. Returns them,
   * linked by {@code next}, in front of {@code others}.
   */
  @Nullable Taker allot(long count, @Nullable Taker others) {
    long room = Math.min(count, Long.MAX_VALUE / 2) + writtenOff;
    Taker head = others;
    Taker tail = null;
    long leastPassed = Long.MAX_VALUE;
    Taker each = first;
    while (each != null && room - allotted >= leastShare) {
      Taker taker = each;
      each = taker.next;
      if (taker.share > room - allotted) {
        leastPassed = Math.min(leastPassed, taker.share);
        continue;
      }
      remove(taker);
      taker.isAllotted = true;
      allotted += taker.share;
      taker.next = others;
      if (tail == null) {
        head = taker;
      } else {
        tail.next = taker;
      }
      tail = taker;
    }
    leastShare = each == null ? leastPassed : leastShare;
    return head;
  }

  boolean isOfExecutor() {
    return !(runner instanceof Threads);
  }
}
