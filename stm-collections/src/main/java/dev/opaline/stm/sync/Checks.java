package dev.opaline.stm.sync;

import java.time.Duration;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;

/** Checks of arguments. */
final class Checks {
  private Checks() {}

  static <T> T present(@Nullable T argument, String what) {
    if (argument == null) {
      throw new IllegalArgumentException("The " + what + " is null; pass one that is not");
    }
    return argument;
  }

  static int atLeast(int least, int number, String what) {
    if (number < least) {
      throw new IllegalArgumentException(
          "The " + what + " is " + number + "; pass " + least + " or more");
    }
    return number;
  }

  /** A timeout of any length, in nanoseconds; a negative one counts as 0. */
  static long nanos(Duration timeout) {
    return Math.max(0, TimeUnit.NANOSECONDS.convert(present(timeout, "timeout")));
  }
}
