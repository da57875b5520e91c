package dev.opaline.stm.woven;

import dev.opaline.stm.engine.Value;
import org.jspecify.annotations.Nullable;

/**
 * The ways into all of an access but its usual case, which compiled code must call and not copy. A
 * woven method has dozens of accesses, and with these paths inlined at each, it takes HotSpot
 * seconds to compile.
 *
 * <p>A library has no way to say so but one: no method of more than 325 bytes is inlined. The empty
 * switch in each method here takes that many, and compiles to nothing.
 */
public final class OutOfLine {
  private OutOfLine() {}

  static @Nullable Value correction(
      WovenField field, long word, @Nullable Object lock, Object target, @Nullable Object context) {
    switch (0) {
      case 0, 5, 10, 15, 20, 25, 30, 35, 40, 45, 50, 55, 60, 65, 70, 75, 76, 77, 78, 79 -> {}
      default -> {}
    }
    return field.correction(word, lock, target, context);
  }

  public static void write(
      WovenField field,
      long bits,
      @Nullable Object ref,
      @Nullable Object lock,
      Object target,
      @Nullable Object context) {
    switch (0) {
      case 0, 5, 10, 15, 20, 25, 30, 35, 40, 45, 50, 55, 60, 65, 70, 75, 76, 77, 78, 79 -> {}
      default -> {}
    }
    field.write(bits, ref, lock, target, context);
  }

  static @Nullable Value correction(Object array, int index, @Nullable Object context) {
    switch (0) {
      case 0, 5, 10, 15, 20, 25, 30, 35, 40, 45, 50, 55, 60, 65, 70, 75, 76, 77, 78, 79 -> {}
      default -> {}
    }
    return Elements.correction(array, index, context);
  }

  public static void write(
      Object array, int index, long bits, @Nullable Object ref, @Nullable Object context) {
    switch (0) {
      case 0, 5, 10, 15, 20, 25, 30, 35, 40, 45, 50, 55, 60, 65, 70, 75, 76, 77, 78, 79 -> {}
      default -> {}
    }
    Elements.write(array, index, bits, ref, context);
  }
}
