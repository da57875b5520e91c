package dev.opaline.stm.woven;

import static java.lang.invoke.MethodHandles.dropArguments;
import static java.lang.invoke.MethodHandles.foldArguments;
import static java.lang.invoke.MethodHandles.insertArguments;
import static java.lang.invoke.MethodHandles.permuteArguments;
import static java.lang.invoke.MethodType.methodType;
import static java.util.Objects.requireNonNull;

import dev.opaline.stm.engine.Slots;
import java.lang.invoke.MethodHandle;
import java.lang.invoke.MethodHandles;
import java.lang.invoke.MethodType;
import java.lang.invoke.VarHandle;
import org.jspecify.annotations.Nullable;

/**
 * The handles that read and write a transactional field. Each takes the object unless the field is
 * static, then the value if it writes, and then the context.
 *
 * <p>They call the class's own accessors. A class that was woven before 1.2 has none, so the same
 * steps are put together from handles, which take the JIT compilers far longer.
 */
final class FieldHandles {
  private static final MethodHandles.Lookup OWN = MethodHandles.lookup();

  private FieldHandles() {}

  static MethodHandle read(WovenField field) throws ReflectiveOperationException {
    MethodHandle accessor =
        accessor(field, "get", methodType(valueOf(field), Object.class, Object.class));
    return accessor == null
        ? withLock(field, readWithout(field))
        : insertArguments(accessor, accessor.type().parameterCount() - 1, field);
  }

  static MethodHandle write(WovenField field, boolean adds) throws ReflectiveOperationException {
    field.getter(); // made now: a commit may need it under the lock bit, where no class may load
    Object mark = adds ? Slots.ADD : null;
    MethodHandle accessor =
        accessor(
            field,
            "set",
            methodType(void.class, valueOf(field), Object.class, Object.class, Object.class));
    return accessor == null
        ? withLock(field, writeWithout(field, mark))
        : insertArguments(accessor, accessor.type().parameterCount() - 2, field, mark);
  }

  private static Class<?> valueOf(WovenField field) {
    return field.primitive ? requireNonNull(field.type()) : Object.class;
  }

  private static @Nullable MethodHandle accessor(WovenField field, String verb, MethodType type) {
    return Layout.ownMethod(
        field.layout.lookup, Layout.ADDED + verb + field.number, type, field.isStatic);
  }

  /** Supplies a handle that takes the lock and the target first with what it lacks of those. */
  private static MethodHandle withLock(WovenField field, MethodHandle access)
      throws ReflectiveOperationException {
    if (field.isStatic) {
      // The load makes this thread wait if another is still initializing the class.
      return foldArguments(
              access.bindTo(field.layout.statics), MethodHandles.dropReturn(field.getter()))
          .bindTo(field.layout.type);
    }
    return foldArguments(
        access,
        requireNonNull(field.layout.lock)
            .toMethodHandle(VarHandle.AccessMode.GET_VOLATILE)
            .asType(methodType(Object.class, Object.class)));
  }

  /** Takes the lock, the target and the context. The word is loaded before the field. */
  private static MethodHandle readWithout(WovenField field) throws ReflectiveOperationException {
    Class<?> carrier = field.primitive ? long.class : Object.class;
    MethodHandle finish =
        OWN.findStatic(
                FieldHandles.class,
                "finish",
                methodType(
                    carrier,
                    WovenField.class,
                    carrier,
                    long.class,
                    Object.class,
                    Object.class,
                    Object.class))
            .bindTo(field);
    MethodHandle load = dropArguments(field.getter(), 0, long.class, Object.class);
    MethodHandle word =
        OWN.findStatic(
            WovenField.class, "word", methodType(long.class, Object.class, Object.class));
    MethodHandle read = foldArguments(foldArguments(finish, load), word);
    return field.primitive ? Bits.decodingResult(read, valueOf(field)) : read;
  }

  @SuppressWarnings("unused") // through a method handle
  private static long finish(
      WovenField field,
      long bits,
      long word,
      @Nullable Object lock,
      Object target,
      @Nullable Object context) {
    return field.stands(lock, word, context)
        ? bits
        : field.readBits(bits, word, lock, target, context);
  }

  @SuppressWarnings("unused") // through a method handle
  private static @Nullable Object finish(
      WovenField field,
      @Nullable Object ref,
      long word,
      @Nullable Object lock,
      Object target,
      @Nullable Object context) {
    return field.stands(lock, word, context)
        ? ref
        : field.readRef(ref, word, lock, target, context);
  }

  /** Takes the lock, the target, the value and the context. */
  private static MethodHandle writeWithout(WovenField field, @Nullable Object mark)
      throws ReflectiveOperationException {
    MethodHandle both =
        OWN.findStatic(
                OutOfLine.class,
                "write",
                methodType(
                    void.class,
                    WovenField.class,
                    long.class,
                    Object.class,
                    Object.class,
                    Object.class,
                    Object.class))
            .bindTo(field);
    MethodHandle one =
        field.primitive
            ? Bits.encodingArgument(insertArguments(both, 1, mark), 0, valueOf(field))
            : insertArguments(both, 0, 0L);
    return permuteArguments(
        one,
        methodType(void.class, Object.class, Object.class, valueOf(field), Object.class),
        2,
        0,
        1,
        3);
  }
}
