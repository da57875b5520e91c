package dev.opaline.stm.engine;

import java.time.Duration;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;

/** Checks of what users pass to any of the library's modules. */
public final class Arguments {
  private Arguments() {}

  public static <T> T present(@Nullable T argument, String what) {
    if (argument == null) {
      throw new IllegalArgumentException("The " + what + " is null; pass one that is not");
    }
    return argument;
  }

  public static int atLeast(int least, int number, String what) {
    if (number < least) {
      throw new IllegalArgumentException(
          "The " + what + " is " + number + "; pass " + least + " or more");
    }
    return number;
  }

  /** A timeout of any length, in nanoseconds; a negative one counts as 0. */
  public static long nanos(Duration timeout) {
    return Math.max(0, TimeUnit.NANOSECONDS.convert(present(timeout, "timeout")));
  }
}
