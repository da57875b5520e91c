package dev.opaline.stm.torture;

import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.util.List;
import org.junit.jupiter.api.Test;

/** The checker, on histories with one known fault each. */
class HistoryTest {
  /** It reads registers 0 and 1, and writes those that are given. */
  private static History.Attempt attempt(
      long number, long start, long first, long second, Integer... writes) {
    History.Attempt attempt = new History.Attempt(number, "made up");
    attempt.saw(0, first);
    attempt.saw(1, second);
    attempt.writes.addAll(List.of(writes));
    attempt.committed = writes.length > 0;
    attempt.start = start;
    attempt.end = start + 5;
    return attempt;
  }

  private static void rejected(String fault, long first, long second, History.Attempt... attempts) {
    assertThatThrownBy(
            () -> History.check(new long[2], List.of(attempts), new long[] {first, second}))
        .hasMessageContaining(fault);
  }

  @Test
  void eachKindOfFaultIsNamed() {
    History.check(
        new long[2],
        List.of(attempt(1, 0, 0, 0, 0), attempt(2, 1, 1, 0, 1), attempt(3, 2, 0, 0)),
        new long[] {1, 2});
    rejected("Lost update", 2, 0, attempt(1, 0, 0, 0, 0), attempt(2, 1, 0, 0, 0));
    rejected("never committed", 0, 0, attempt(1, 0, 0, 0), attempt(2, 1, 1, 0));
    rejected("last value", 0, 0, attempt(1, 0, 0, 0, 0));
    // Write skew, half of a commit in an attempt that was undone, and a stale read.
    rejected("No serial order", 1, 2, attempt(1, 0, 0, 0, 0), attempt(2, 1, 0, 0, 1));
    rejected("No serial order", 1, 1, attempt(1, 0, 0, 0, 0, 1), attempt(2, 1, 0, 1));
    rejected("No serial order", 1, 0, attempt(1, 0, 0, 0, 0), attempt(2, 9, 0, 0));
  }
}
