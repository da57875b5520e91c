package dev.opaline.stm.woven;

import java.lang.invoke.MethodHandle;
import java.lang.invoke.MethodHandles;
import java.lang.invoke.MethodType;

/** Adapts method handles between a field's type and the raw bits that travel in a log. */
final class Bits {
  private Bits() {}

  /** Has a handle that returns a primitive return its bits. */
  static MethodHandle encodingResult(MethodHandle handle) throws ReflectiveOperationException {
    Class<?> type = handle.type().returnType();
    MethodHandle exact =
        isFloating(type) ? MethodHandles.filterReturnValue(handle, encoder(type)) : handle;
    return type.isPrimitive()
        ? MethodHandles.explicitCastArguments(exact, exact.type().changeReturnType(long.class))
        : handle;
  }

  /** Has a handle that returns bits return a value of this primitive type. */
  static MethodHandle decodingResult(MethodHandle handle, Class<?> type)
      throws ReflectiveOperationException {
    if (!isFloating(type)) {
      return MethodHandles.explicitCastArguments(handle, handle.type().changeReturnType(type));
    }
    return type == float.class
        ? MethodHandles.filterReturnValue(
            decodingResult(handle, int.class), find(Float.class, "intBitsToFloat", type, int.class))
        : MethodHandles.filterReturnValue(
            handle, find(Double.class, "longBitsToDouble", type, long.class));
  }

  /** Has a handle that takes bits in this place take a value of this primitive type. */
  static MethodHandle encodingArgument(MethodHandle handle, int place, Class<?> type)
      throws ReflectiveOperationException {
    if (!isFloating(type)) {
      return MethodHandles.explicitCastArguments(
          handle, handle.type().changeParameterType(place, type));
    }
    return MethodHandles.filterArguments(
        type == float.class ? encodingArgument(handle, place, int.class) : handle,
        place,
        encoder(type));
  }

  private static boolean isFloating(Class<?> type) {
    return type == float.class || type == double.class;
  }

  private static MethodHandle encoder(Class<?> type) throws ReflectiveOperationException {
    return type == float.class
        ? find(Float.class, "floatToRawIntBits", int.class, type)
        : find(Double.class, "doubleToRawLongBits", long.class, type);
  }

  private static MethodHandle find(Class<?> owner, String name, Class<?> to, Class<?> from)
      throws ReflectiveOperationException {
    return MethodHandles.publicLookup().findStatic(owner, name, MethodType.methodType(to, from));
  }
}
