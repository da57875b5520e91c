package dev.opaline.stm.runtime;

import dev.opaline.stm.woven.OutOfLine;
import dev.opaline.stm.woven.WovenField;
import org.jspecify.annotations.Nullable;

/**
 * The calls in the accessors that a transactional class has for its fields. A reader calls {@link
 * #word}, loads the field, and calls {@link #stands}; only if that is false does it call a {@code
 * read}.
 *
 * <p>An accessor is handed its {@code field} and the {@linkplain Woven#context context}. The {@code
 * target} is the object, or the class of a static field. The {@code lock} is what the object's
 * hidden field holds, or else {@link #lockOfStatics}. A primitive travels as its raw bits.
 *
 * @since 1.2
 */
public final class WovenFields {
  private WovenFields() {}

  /** The lock of a static field. */
  public static Object lockOfStatics(Object field) {
    return ((WovenField) field).lockOfStatics();
  }

  /** Begins a read. */
  public static long word(@Nullable Object lock, Object target) {
    return WovenField.word(lock, target);
  }

  /** Whether what was loaded after the word is the value to use. */
  public static boolean stands(
      @Nullable Object lock, long word, @Nullable Object context, Object field) {
    return ((WovenField) field).stands(lock, word, context);
  }

  /** Finishes a read of a primitive, which was loaded after the word. */
  public static long readBits(
      long bits,
      long word,
      @Nullable Object lock,
      Object target,
      @Nullable Object context,
      Object field) {
    return ((WovenField) field).readBits(bits, word, lock, target, context);
  }

  /** Finishes a read of a reference, which was loaded after the word. */
  public static @Nullable Object readRef(
      @Nullable Object ref,
      long word,
      @Nullable Object lock,
      Object target,
      @Nullable Object context,
      Object field) {
    return ((WovenField) field).readRef(ref, word, lock, target, context);
  }

  /** Writes the bits or the reference. To a primitive it adds, unless {@code ref} is null. */
  public static void write(
      long bits,
      @Nullable Object ref,
      @Nullable Object lock,
      Object target,
      @Nullable Object context,
      Object field) {
    OutOfLine.write((WovenField) field, bits, ref, lock, target, context);
  }
}
