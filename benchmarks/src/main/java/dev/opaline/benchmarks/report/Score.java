package dev.opaline.benchmarks.report;

import dev.opaline.benchmarks.paired.Turns;
import java.math.BigDecimal;
import java.math.MathContext;
import java.math.RoundingMode;
import org.jspecify.annotations.Nullable;
import org.openjdk.jmh.util.Statistics;

/**
 * A mean and its error, which is NaN if unknown. A score that was {@code cutOff} is a time limit
 * that the true value exceeds.
 *
 * @param turns where it comes from, if it was measured in paired turns
 */
public record Score(double value, double error, boolean cutOff, @Nullable Turns turns) {
  private static final int DIGITS = 3;
  private static final int MOST_DECIMALS = 6;

  public static Score of(double value, double error) {
    return new Score(value, error, false, null);
  }

  /** Its error is that between the forks. */
  public static Score of(Turns turns) {
    Statistics forks = turns.meansOfForks(Turns.SCORE);
    return new Score(forks.getMean(), forks.getMeanErrorAt(0.95), false, turns);
  }

  public static Score over(double limit) {
    return new Score(limit, Double.NaN, true, null);
  }

  /** Shows a number to three significant digits, without an exponent. */
  public static String format(double number) {
    return Double.isFinite(number) ? round(number).toPlainString() : String.valueOf(number);
  }

  private static BigDecimal round(double number) {
    BigDecimal rounded = BigDecimal.valueOf(number).round(new MathContext(DIGITS));
    int decimals = number == 0 ? 0 : DIGITS - rounded.precision() + rounded.scale();
    return rounded.setScale(Math.min(decimals, MOST_DECIMALS), RoundingMode.HALF_UP);
  }

  String withoutError() {
    return (cutOff ? "over " : "") + format(value);
  }

  @Override
  public String toString() {
    if (!Double.isFinite(value) || !Double.isFinite(error)) {
      return withoutError();
    }
    BigDecimal shown = BigDecimal.valueOf(error).setScale(round(value).scale(), RoundingMode.UP);
    return format(value) + " ± " + shown.toPlainString();
  }
}
