package dev.opaline.stm.woven;

import dev.opaline.stm.engine.Slots;
import dev.opaline.stm.engine.Value;
import org.jspecify.annotations.Nullable;

/** The elements of any array. The most common types come first. */
enum ArraySlots implements Slots {
  ELEMENT {
    @Override
    public void store(Object array, int index, long bits, @Nullable Object ref) {
      if (array instanceof Object[] objects) {
        ((@Nullable Object[]) objects)[index] = ref;
      } else if (array instanceof int[] ints) {
        ints[index] = (int) bits;
      } else if (array instanceof long[] longs) {
        longs[index] = bits;
      } else if (array instanceof byte[] bytes) {
        bytes[index] = (byte) bits;
      } else if (array instanceof double[] doubles) {
        doubles[index] = Double.longBitsToDouble(bits);
      } else if (array instanceof char[] chars) {
        chars[index] = (char) bits;
      } else if (array instanceof boolean[] booleans) {
        booleans[index] = (bits & 1) != 0;
      } else if (array instanceof float[] floats) {
        floats[index] = Float.intBitsToFloat((int) bits);
      } else {
        ((short[]) array)[index] = (short) bits;
      }
    }
  },

  /** For a write without a log: {@code ref} is an array, of which {@code bits} elements go in. */
  RUN {
    @Override
    public void store(Object array, int index, long bits, @Nullable Object ref) {
      System.arraycopy(ref, 0, array, index, (int) bits);
    }
  };

  @Override
  public void load(Object array, int index, Value into) {
    if (array instanceof Object[] objects) {
      into.set(0, objects[index]);
    } else {
      into.set(bitsAt(array, index), null);
    }
  }

  static long bitsAt(Object array, int index) {
    if (array instanceof int[] ints) {
      return ints[index];
    } else if (array instanceof long[] longs) {
      return longs[index];
    } else if (array instanceof byte[] bytes) {
      return bytes[index];
    } else if (array instanceof double[] doubles) {
      return Double.doubleToRawLongBits(doubles[index]);
    } else if (array instanceof char[] chars) {
      return chars[index];
    } else if (array instanceof boolean[] booleans) {
      return booleans[index] ? 1 : 0;
    } else if (array instanceof float[] floats) {
      return Float.floatToRawIntBits(floats[index]);
    }
    return ((short[]) array)[index];
  }
}
