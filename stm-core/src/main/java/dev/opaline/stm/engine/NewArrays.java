package dev.opaline.stm.engine;

import java.util.IdentityHashMap;
import org.jspecify.annotations.Nullable;

/**
 * A map by identity, from arrays that have just been made. An object's first identity hash code
 * takes a call into the JVM, so the first few arrays are compared instead.
 */
final class NewArrays<V> {
  private static final int FEW = 4;

  /** Each array, and then its value. */
  private final @Nullable Object[] few = new Object[2 * FEW];

  private int used;
  private @Nullable IdentityHashMap<Object, V> many;

  @SuppressWarnings("unchecked") // only values are stored at odd places
  @Nullable V get(Object array) {
    if (many != null) {
      return many.get(array);
    }
    int at = placeOf(array);
    return at < used ? (V) few[at + 1] : null;
  }

  private int placeOf(Object array) {
    int at = 0;
    while (at < used && few[at] != array) {
      at += 2;
    }
    return at;
  }

  void put(Object array, V value) {
    int at = many == null ? placeOf(array) : few.length;
    if (at == few.length) {
      many().put(array, value);
    } else {
      few[at] = array;
      few[at + 1] = value;
      used = at == used ? used + 2 : used;
    }
  }

  @Nullable V remove(Object array) {
    return many().remove(array);
  }

  @SuppressWarnings("unchecked") // as above
  private IdentityHashMap<Object, V> many() {
    if (many == null) {
      IdentityHashMap<Object, V> all = new IdentityHashMap<>();
      for (int at = 0; at < used; at += 2) {
        all.put(few[at], (V) few[at + 1]);
      }
      many = all;
    }
    return many;
  }
}
