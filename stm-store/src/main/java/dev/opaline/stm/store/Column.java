package dev.opaline.stm.store;

import static java.util.Objects.requireNonNull;

import dev.opaline.stm.engine.Arguments;
import dev.opaline.stm.engine.Names;
import java.nio.charset.StandardCharsets;
import java.util.function.BiPredicate;

/** The keys or the values of one name, with their codec. Its exceptions give a reason. */
final class Column {
  private static final int MOST_SHOWN = 200;

  final Codec<Object> codec;

  @SuppressWarnings("unchecked") // only the typed methods of a collection lead here
  Column(Codec<?> codec) {
    this.codec = (Codec<Object>) Arguments.present(codec, "codec");
  }

  /**
   * Encodes an object, and decodes it again.
   *
   * @param hasComeBack compares it with the copy
   */
  byte[] encodeChecked(Object object, BiPredicate<Object, Object> hasComeBack) {
    byte[] bytes = requireNonNull(codec.encode(object), "its codec gave null");
    if (bytes.length > Format.MOST_BYTES) {
      throw new IllegalArgumentException(Format.TOO_LARGE);
    }
    Object copy;
    try {
      copy = decode(bytes.clone()); // a codec may decode in place
    } catch (RuntimeException e) {
      throw new IllegalArgumentException("it could not be read back: " + reasonOf(e), e);
    }
    if (!hasComeBack.test(object, copy)) {
      throw new IllegalArgumentException(
          "it does not come back equal from its bytes: %s (a %s) became %s (a %s)"
              .formatted(
                  show(object),
                  object.getClass().getTypeName(),
                  show(copy),
                  copy.getClass().getTypeName()));
    }
    return bytes;
  }

  Object decode(byte[] bytes) {
    return requireNonNull(codec.decode(bytes), "its codec gave null");
  }

  /** About how many bytes an object has taken that is stored already. */
  int sizeOf(Object stored) {
    try {
      return codec.encode(stored).length;
    } catch (RuntimeException e) {
      return 0; // it only makes the next checkpoint come later
    }
  }

  static String reasonOf(RuntimeException e) {
    boolean isOurs = e instanceof IllegalArgumentException || e instanceof IllegalStateException;
    return isOurs && e.getMessage() != null ? e.getMessage() : Names.describe(e);
  }

  /** For a message. */
  static String show(Object object) {
    String text;
    try {
      text =
          object instanceof byte[] bytes ? new String(bytes, StandardCharsets.UTF_8) : "" + object;
    } catch (RuntimeException broken) {
      text = "a " + object.getClass().getName();
    }
    return text.length() > MOST_SHOWN ? text.substring(0, MOST_SHOWN) + "..." : text;
  }
}
