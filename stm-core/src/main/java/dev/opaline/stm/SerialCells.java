package dev.opaline.stm;

import java.io.InvalidObjectException;
import java.io.Serializable;

/**
 * One consistent state of a counter or a {@link TLongArray}, which stands for it in a stream of
 * objects.
 */
final class SerialCells implements Serializable {
  private static final long serialVersionUID = 1L;

  /** A {@code Long} or a {@code long[]}. */
  private final Serializable values;

  SerialCells(Serializable values) {
    this.values = values;
  }

  private Object readResolve() throws InvalidObjectException {
    if (values instanceof Long sum) {
      return new TCounter(sum);
    } else if (values instanceof long[] numbers) {
      return new TLongArray(numbers);
    }
    throw new InvalidObjectException("These are not the values of a counter or an array");
  }
}
