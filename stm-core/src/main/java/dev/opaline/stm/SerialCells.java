package dev.opaline.stm;

import java.io.InvalidObjectException;
import java.io.Serializable;
import java.util.Arrays;

/** One consistent state of a counter or an array, which stands for it in a stream of objects. */
@SuppressWarnings("serial") // as in the JDK's collections, the user answers for the elements
final class SerialCells implements Serializable {
  private static final long serialVersionUID = 1L;

  /** A {@code Long} for a counter, a {@code long[]}, or an {@code Object[]}. */
  private final Object values;

  SerialCells(Object values) {
    this.values = values;
  }

  private Object readResolve() throws InvalidObjectException {
    if (values instanceof Long sum) {
      return new TCounter(sum);
    } else if (values instanceof long[] numbers) {
      return new TLongArray(numbers);
    } else if (values instanceof Object[] elements) {
      return new TArray<>(Arrays.asList(elements));
    }
    throw new InvalidObjectException("These are not the values of a counter or an array");
  }
}
