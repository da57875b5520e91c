package dev.opaline.stm.store;

import static java.util.Objects.requireNonNull;

import dev.opaline.stm.engine.Arguments;
import java.util.function.BiPredicate;

/** The keys or the values of one name, with their codec. Its exceptions give a reason. */
final class Column {
  final Codec<Object> codec;

  @SuppressWarnings("unchecked") // only the typed methods of a collection lead here
  Column(Codec<?> codec) {
    this.codec = (Codec<Object>) Arguments.present(codec, "codec");
  }

  /**
   * Encodes an object, and decodes it again.
   *
   * @param findsKey for a key, whether its copy would find it
   */
  byte[] encodeChecked(Object object, BiPredicate<Object, Object> findsKey) {
    byte[] bytes = requireNonNull(codec.encode(object), "its codec gave null");
    if (bytes.length > Format.MOST_BYTES) {
      throw new IllegalArgumentException(Format.TOO_LARGE);
    }
    Object copy;
    try {
      copy = decode(bytes.clone()); // a codec may decode in place
    } catch (RuntimeException e) {
      throw new IllegalArgumentException("it could not be read back: " + Shown.reasonOf(e), e);
    }
    String difference = codec instanceof JsonCodec ? JsonFidelity.differenceOf(object, copy) : null;
    difference = difference != null ? difference : Likeness.differenceOf(object, copy);
    if (difference != null) {
      throw new IllegalArgumentException(
          "it does not come back equal from its bytes: " + difference);
    }
    if (!findsKey.test(object, copy)) {
      throw new IllegalArgumentException(
          "a copy of a "
              + object.getClass().getTypeName()
              + " would not find it, so it could not be looked up after a restart; use a key that is compared by its content");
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
}
