package dev.opaline.stm.runtime;

import dev.opaline.stm.engine.ObjectCell;
import dev.opaline.stm.woven.Allocations;
import dev.opaline.stm.woven.ArrayCalls;
import dev.opaline.stm.woven.Elements;
import dev.opaline.stm.woven.OutOfLine;
import java.util.Collection;
import java.util.function.IntFunction;
import org.jspecify.annotations.Nullable;

/**
 * The calls for array elements, each with its method's {@linkplain Woven#context context}. Every
 * type has a read of its own, so that a loop outside a block compiles to little more than its
 * loads.
 */
public final class WovenArrays {
  private WovenArrays() {}

  /** Reads an element. */
  public static boolean load(boolean[] array, int index, @Nullable Object context) {
    long stamp = ObjectCell.stamp(context);
    boolean element = array[index];
    return ObjectCell.acceptsElement(context, stamp, array, index)
        ? element
        : (Elements.readBits(element ? 1 : 0, array, index, context) & 1) != 0;
  }

  /** Reads an element. */
  public static byte load(byte[] array, int index, @Nullable Object context) {
    long stamp = ObjectCell.stamp(context);
    byte element = array[index];
    return ObjectCell.acceptsElement(context, stamp, array, index)
        ? element
        : (byte) Elements.readBits(element, array, index, context);
  }

  /** Reads an element. */
  public static char load(char[] array, int index, @Nullable Object context) {
    long stamp = ObjectCell.stamp(context);
    char element = array[index];
    return ObjectCell.acceptsElement(context, stamp, array, index)
        ? element
        : (char) Elements.readBits(element, array, index, context);
  }

  /** Reads an element. */
  public static short load(short[] array, int index, @Nullable Object context) {
    long stamp = ObjectCell.stamp(context);
    short element = array[index];
    return ObjectCell.acceptsElement(context, stamp, array, index)
        ? element
        : (short) Elements.readBits(element, array, index, context);
  }

  /** Reads an element. */
  public static int load(int[] array, int index, @Nullable Object context) {
    long stamp = ObjectCell.stamp(context);
    int element = array[index];
    return ObjectCell.acceptsElement(context, stamp, array, index)
        ? element
        : (int) Elements.readBits(element, array, index, context);
  }

  /** Reads an element. */
  public static long load(long[] array, int index, @Nullable Object context) {
    long stamp = ObjectCell.stamp(context);
    long element = array[index];
    return ObjectCell.acceptsElement(context, stamp, array, index)
        ? element
        : Elements.readBits(element, array, index, context);
  }

  /** Reads an element. */
  public static float load(float[] array, int index, @Nullable Object context) {
    long stamp = ObjectCell.stamp(context);
    float element = array[index];
    return ObjectCell.acceptsElement(context, stamp, array, index)
        ? element
        : Float.intBitsToFloat(
            (int) Elements.readBits(Float.floatToRawIntBits(element), array, index, context));
  }

  /** Reads an element. */
  public static double load(double[] array, int index, @Nullable Object context) {
    long stamp = ObjectCell.stamp(context);
    double element = array[index];
    return ObjectCell.acceptsElement(context, stamp, array, index)
        ? element
        : Double.longBitsToDouble(
            Elements.readBits(Double.doubleToRawLongBits(element), array, index, context));
  }

  /** Reads an element. */
  public static @Nullable Object load(Object[] array, int index, @Nullable Object context) {
    long stamp = ObjectCell.stamp(context);
    Object element = array[index];
    return ObjectCell.acceptsElement(context, stamp, array, index)
        ? element
        : Elements.readRef(element, array, index, context);
  }

  /** Writes an element of an array of primitives, from raw bits. */
  public static void storeBits(Object array, int index, long bits, @Nullable Object context) {
    OutOfLine.write(array, index, bits, null, context);
  }

  /** Writes an element of an array of references. */
  public static void storeRef(
      Object[] array, int index, @Nullable Object ref, @Nullable Object context) {
    OutOfLine.write(array, index, 0, ref, context);
  }

  /**
   * Follows the making of an array that no other code has seen.
   *
   * @since 1.2
   */
  public static void made(Object array) {
    Allocations.noteFresh(array);
  }

  /**
   * Stands for a collection's {@code toArray}, which messages call {@code callee}.
   *
   * @since 1.2
   */
  public static Object[] toArray(Collection<?> collection, Object[] array, String callee) {
    return ArrayCalls.toArray(collection, array, callee);
  }

  /**
   * Like the other {@code toArray}, with a generator.
   *
   * @since 1.2
   */
  public static Object[] toArray(
      Collection<?> collection, IntFunction<Object[]> generator, String callee) {
    return ArrayCalls.toArray(collection, generator, callee);
  }
}
