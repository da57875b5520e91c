package dev.opaline.stm.store;

import dev.opaline.stm.engine.Arguments;

/**
 * Turns the keys or values of a {@link TStore} into bytes and back. Any thread may call it, at any
 * time and outside any block. It never sees null.
 *
 * @param <T> the type of the keys or values
 * @since 1.2
 */
public interface Codec<T> {
  /** Returns the bytes. Any exception refuses the value, and nothing is committed. */
  byte[] encode(T value);

  /** Returns a value that equals the encoded one, or throws if it cannot use all the bytes. */
  T decode(byte[] bytes);

  /** Returns the {@link JsonCodec} of a class. */
  static <T> Codec<T> json(Class<T> type) {
    return JsonCodec.of(Arguments.present(type, "class"));
  }
}
