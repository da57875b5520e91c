package dev.opaline.stm.runtime;

import dev.opaline.stm.engine.PlainReads;
import dev.opaline.stm.woven.Elements;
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
    if (context == null) {
      long stamp = PlainReads.stamp();
      boolean element = array[index];
      if (PlainReads.accepts(stamp)) {
        return element;
      }
    }
    return (Elements.readBits(array, index, context) & 1) != 0;
  }

  /** Reads an element. */
  public static byte load(byte[] array, int index, @Nullable Object context) {
    if (context == null) {
      long stamp = PlainReads.stamp();
      byte element = array[index];
      if (PlainReads.accepts(stamp)) {
        return element;
      }
    }
    return (byte) Elements.readBits(array, index, context);
  }

  /** Reads an element. */
  public static char load(char[] array, int index, @Nullable Object context) {
    if (context == null) {
      long stamp = PlainReads.stamp();
      char element = array[index];
      if (PlainReads.accepts(stamp)) {
        return element;
      }
    }
    return (char) Elements.readBits(array, index, context);
  }

  /** Reads an element. */
  public static short load(short[] array, int index, @Nullable Object context) {
    if (context == null) {
      long stamp = PlainReads.stamp();
      short element = array[index];
      if (PlainReads.accepts(stamp)) {
        return element;
      }
    }
    return (short) Elements.readBits(array, index, context);
  }

  /** Reads an element. */
  public static int load(int[] array, int index, @Nullable Object context) {
    if (context == null) {
      long stamp = PlainReads.stamp();
      int element = array[index];
      if (PlainReads.accepts(stamp)) {
        return element;
      }
    }
    return (int) Elements.readBits(array, index, context);
  }

  /** Reads an element. */
  public static long load(long[] array, int index, @Nullable Object context) {
    if (context == null) {
      long stamp = PlainReads.stamp();
      long element = array[index];
      if (PlainReads.accepts(stamp)) {
        return element;
      }
    }
    return Elements.readBits(array, index, context);
  }

  /** Reads an element. */
  public static float load(float[] array, int index, @Nullable Object context) {
    if (context == null) {
      long stamp = PlainReads.stamp();
      float element = array[index];
      if (PlainReads.accepts(stamp)) {
        return element;
      }
    }
    return Float.intBitsToFloat((int) Elements.readBits(array, index, context));
  }

  /** Reads an element. */
  public static double load(double[] array, int index, @Nullable Object context) {
    if (context == null) {
      long stamp = PlainReads.stamp();
      double element = array[index];
      if (PlainReads.accepts(stamp)) {
        return element;
      }
    }
    return Double.longBitsToDouble(Elements.readBits(array, index, context));
  }

  /** Reads an element. */
  public static @Nullable Object load(Object[] array, int index, @Nullable Object context) {
    if (context == null) {
      long stamp = PlainReads.stamp();
      Object element = array[index];
      if (PlainReads.accepts(stamp)) {
        return element;
      }
    }
    return Elements.readRef(array, index, context);
  }

  /** Writes an element of an array of primitives, from raw bits. */
  public static void storeBits(Object array, int index, long bits, @Nullable Object context) {
    Elements.write(array, index, bits, null, context);
  }

  /** Writes an element of an array of references. */
  public static void storeRef(
      Object[] array, int index, @Nullable Object ref, @Nullable Object context) {
    Elements.write(array, index, 0, ref, context);
  }
}
