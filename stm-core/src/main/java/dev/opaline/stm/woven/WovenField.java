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
public final class WovenField implements Slots {
  /** In place of the lock word, if the object has no cell of its own yet. Nobody accepts it. */
  private static final long NO_CELL = Long.MAX_VALUE;

  final Layout layout;
  final String name;
  final boolean isStatic;

  /** Unique among the fields under one lock. */
  final int index;

  /** The handles for its reads, writes and additions, once they are made. */
  final AtomicReferenceArray<@Nullable MethodHandle> sites = new AtomicReferenceArray<>(3);

  private final String descriptor;
  final boolean primitive;
  final int number;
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

  public Object lockOfStatics() {
    return layout.statics;
  }

  /** Begins a read; {@code lock} is what the target's lock field holds. */
  public static long word(@Nullable Object lock, Object target) {
    return lock instanceof ObjectCell cell && cell.belongsTo(target) ? cell.word() : NO_CELL;
  }

  /** Whether what was loaded after the word stands. False may just mean doubt. */
  public boolean stands(@Nullable Object lock, long word, @Nullable Object context) {
    return lock instanceof ObjectCell cell && cell.acceptsAtOnce(context, word, index);
  }

  /** Finishes a read: {@code bits} were loaded after the {@code word}. */
  public long readBits(
      long bits, long word, @Nullable Object lock, Object target, @Nullable Object context) {
    Value other = OutOfLine.correction(this, word, lock, target, context);
    return other == null ? bits : other.bits();
  }

  public @Nullable Object readRef(
      @Nullable Object ref,
      long word,
      @Nullable Object lock,
      Object target,
      @Nullable Object context) {
    Value other = OutOfLine.correction(this, word, lock, target, context);
    return other == null ? ref : other.ref();
  }

  @Nullable Value correction(
      long word, @Nullable Object lock, Object target, @Nullable Object context) {
    return word == NO_CELL
        ? read(target)
        : SlotAccess.correction(
            attempt(context), (ObjectCell) requireNonNull(lock), word, this, target, index);
  }

  /** The value that this thread sees, until its next read. */
  Value read(Object target) {
    ObjectCell cell = layout.cellOf(target);
    long word = cell.word();
    Value loaded = new Value();
    load(target, index, loaded);
    Value other = SlotAccess.correction(Transaction.running(), cell, word, this, target, index);
    return other == null ? loaded : other;
  }

  private static @Nullable Transaction attempt(@Nullable Object context) {
    return context == null || context instanceof Transaction
        ? (Transaction) context
        : Transaction.running();
  }

  /** Writes the bits or the reference, or {@linkplain Slots#ADD adds}. */
  void write(
      long bits,
      @Nullable Object ref,
      @Nullable Object lock,
      Object target,
      @Nullable Object context) {
    ObjectCell cell =
        lock instanceof ObjectCell known && known.belongsTo(target) ? known : layout.cellOf(target);
    Transaction tx = attempt(context);
    if (tx == null) {
      SlotAccess.writeAlone(cell, this, target, index, bits, ref);
      return;
    }
    AllocationLog.Origin origin = cell.origin();
    boolean own = origin != null && origin.belongsTo(tx);
    if (origin != null && own && origin.isOpen(tx, false) && !cell.isWrittenBy(tx)) {
      store(target, index, bits, ref);
    } else {
      cell.write(tx, own, this, target, index, bits, ref);
    }
  }
}
