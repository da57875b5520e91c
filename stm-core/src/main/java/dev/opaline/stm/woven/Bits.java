package dev.opaline.stm.woven;

import java.lang.invoke.MethodHandle;
import java.lang.invoke.MethodHandles;
import java.lang.invoke.MethodType;

/** Method handles between a field's type and what travels in a log: raw bits, or an Object. */
final class Bits {
  private Bits() {}

  static MethodHandle encoder(Class<?> type) throws ReflectiveOperationException {
    MethodHandle exact = MethodHandles.identity(type);
    if (type == float.class) {
      exact = find(Float.class, "floatToRawIntBits", int.class, type);
    } else if (type == double.class) {
      exact = find(Double.class, "doubleToRawLongBits", long.class, type);
    }
    return MethodHandles.explicitCastArguments(exact, MethodType.methodType(carrier(type), type));
  }

  static MethodHandle decoder(Class<?> type) throws ReflectiveOperationException {
    MethodHandle exact = MethodHandles.identity(type);
    if (type == float.class) {
      exact = find(Float.class, "intBitsToFloat", type, int.class);
    } else if (type == double.class) {
      exact = find(Double.class, "longBitsToDouble", type, long.class);
    }
    return MethodHandles.explicitCastArguments(exact, MethodType.methodType(type, carrier(type)));
  }

  static Class<?> carrier(Class<?> type) {
    return type.isPrimitive() ? long.class : Object.class;
  }

  private static MethodHandle find(Class<?> owner, String name, Class<?> to, Class<?> from)
      throws ReflectiveOperationException {
    return MethodHandles.publicLookup().findStatic(owner, name, MethodType.methodType(to, from));
  }
}
