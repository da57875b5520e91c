package dev.opaline.stm.woven;

import static java.util.Objects.requireNonNull;

import dev.opaline.stm.engine.AllocationLog;
import dev.opaline.stm.engine.ObjectCell;
import dev.opaline.stm.engine.Slots;
import dev.opaline.stm.engine.Transaction;
import dev.opaline.stm.engine.Value;
import java.lang.invoke.MethodHandle;
import java.lang.invoke.MethodHandles;
import java.lang.invoke.MethodType;
import java.util.concurrent.atomic.AtomicReferenceArray;
import org.jspecify.annotations.Nullable;

/** One transactional field, and its reads and writes. */
final class WovenField implements Slots {
  final Layout layout;
  final String name;
  final boolean isStatic;

  /** Unique among the fields under one lock. */
  final int index;

  /** The handles for its reads, writes and additions, once they are made. */
  final AtomicReferenceArray<@Nullable MethodHandle> sites = new AtomicReferenceArray<>(3);

  private final String descriptor;
  final boolean primitive;
  private final int number;
  private final Layout.Store store;
  private @Nullable MethodHandle getter;

  /**
   * From its line in the class's registration.
   *
   * @param number what the class's store method knows it by
   */
  WovenField(
      Layout layout,
      String line,
      int index,
      int number,
      Layout.@Nullable Store ofInstances,
      Layout.@Nullable Store ofStatics) {
    this.layout = layout;
    this.index = index;
    this.number = number;
    String[] parts = line.split(";", 3); // no name holds a semicolon
    isStatic = parts[0].equals("static");
    store = requireNonNull(isStatic ? ofStatics : ofInstances);
    name = parts[1];
    descriptor = parts[2];
    primitive = descriptor.length() == 1;
  }

  /** Loaded only on demand, as by the JVM. Null if the class is absent, so the field holds null. */
  @Nullable Class<?> type() {
    return typeOf(descriptor, layout.type);
  }

  static @Nullable Class<?> typeOf(String descriptor, Class<?> user) {
    try {
      return MethodType.fromMethodDescriptorString("()" + descriptor, user.getClassLoader())
          .returnType();
    } catch (TypeNotPresentException | NoClassDefFoundError absent) {
      return null;
    }
  }

  /** From the object, or the class if static, to bits or to a reference. */
  MethodHandle getter() throws ReflectiveOperationException {
    MethodHandle made = getter;
    if (made == null) {
      Class<?> type = type();
      if (type == null) {
        made = MethodHandles.empty(MethodType.methodType(Object.class, Object.class));
      } else {
        MethodHandle raw =
            isStatic
                ? MethodHandles.dropArguments(
                    layout.lookup.findStaticGetter(layout.type, name, type), 0, Object.class)
                : layout.lookup.findGetter(layout.type, name, type);
        made =
            Bits.encodingResult(raw)
                .asType(MethodType.methodType(primitive ? long.class : Object.class, Object.class));
      }
      getter = made;
    }
    return made;
  }

  @Override
  public void load(Object target, int index, Value into) {
    try {
      if (primitive) {
        into.set((long) getter().invokeExact(target), null);
      } else {
        into.set(0, (Object) getter().invokeExact(target));
      }
    } catch (RuntimeException | Error e) {
      throw e;
    } catch (Throwable e) {
      throw new AssertionError(e);
    }
  }

  @Override
  public void store(Object target, int index, long bits, @Nullable Object ref) {
    store.store(target, number, bits, ref);
  }

  @Override
  public boolean isExclusive(Object target) {
    Layout actual =
        isStatic || target.getClass() == layout.type ? layout : Layout.nearest(target.getClass());
    return requireNonNull(actual).exclusive;
  }

  /** {@code found} is what the object's lock field holds. */
  ObjectCell cellOf(@Nullable Object found, Object object) {
    return found instanceof ObjectCell cell && cell.belongsTo(object)
        ? cell
        : layout.cellOf(object);
  }

  /** Finishes a read: {@code bits} were loaded after the cell's {@code word}. */
  long readBits(long bits, long word, ObjectCell cell, Object target, @Nullable Object context) {
    Value other =
        SlotAccess.standsAtOnce(context, cell, word, index) ? null : correction(cell, word, target);
    return other == null ? bits : other.bits();
  }

  @Nullable Object readRef(
      @Nullable Object ref, long word, ObjectCell cell, Object target, @Nullable Object context) {
    Value other =
        SlotAccess.standsAtOnce(context, cell, word, index) ? null : correction(cell, word, target);
    return other == null ? ref : other.ref();
  }

  private @Nullable Value correction(ObjectCell cell, long word, Object target) {
    return SlotAccess.correction(Transaction.running(), cell, word, this, target, index);
  }

  void writeBits(ObjectCell cell, Object target, long bits, @Nullable Object context) {
    write(cell, target, bits, null, context);
  }

  void add(ObjectCell cell, Object target, long amount, @Nullable Object context) {
    write(cell, target, amount, ADD, context);
  }

  void writeRef(ObjectCell cell, Object target, @Nullable Object ref, @Nullable Object context) {
    write(cell, target, 0, ref, context);
  }

  private void write(
      ObjectCell cell, Object target, long bits, @Nullable Object ref, @Nullable Object context) {
    if (context instanceof Transaction tx && cell.origin() == null) {
      cell.write(tx, false, this, target, index, bits, ref);
    } else {
      writeOtherwise(Transaction.running(), cell, target, bits, ref);
    }
  }

  private void writeOtherwise(
      @Nullable Transaction tx, ObjectCell cell, Object target, long bits, @Nullable Object ref) {
    AllocationLog.Origin origin = cell.origin();
    if (tx == null) {
      SlotAccess.writeAlone(cell, this, target, index, bits, ref);
    } else if (origin == null || !origin.belongsTo(tx)) {
      cell.write(tx, false, this, target, index, bits, ref);
    } else if (origin.isOpen(tx, false) && !cell.isWrittenBy(tx)) {
      store(target, index, bits, ref);
    } else {
      cell.write(tx, true, this, target, index, bits, ref);
    }
  }
}
