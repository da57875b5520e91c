package dev.opaline.stm.woven;

import static java.lang.invoke.MethodHandles.dropArguments;
import static java.lang.invoke.MethodHandles.foldArguments;
import static java.lang.invoke.MethodType.methodType;
import static java.util.Objects.requireNonNull;

import dev.opaline.stm.annotations.Transactional;
import dev.opaline.stm.engine.ObjectCell;
import dev.opaline.stm.engine.Transaction;
import java.lang.invoke.MethodHandle;
import java.lang.invoke.MethodHandles;
import java.lang.invoke.MethodType;
import java.lang.invoke.VarHandle;
import java.util.Arrays;
import org.jspecify.annotations.Nullable;

/**
 * Links the call sites that stand for field instructions. The loads of the lock and of the value
 * are parts of the site's own handle, so they compile to plain loads whatever else is inlined.
 */
public final class FieldSites {
  private static final MethodHandles.Lookup OWN = MethodHandles.lookup();

  private FieldSites() {}

  /**
   * The handle for one site, whose type says which of the four instructions it stands for.
   *
   * @param owner the class that the instruction named
   * @param declarer the name of the class that declared the field when the site was woven
   * @param adds whether the site, which has the type of a write, adds to an integer field
   */
  public static MethodHandle link(
      MethodHandles.Lookup caller,
      String name,
      MethodType site,
      Class<?> owner,
      String declarer,
      boolean adds)
      throws ReflectiveOperationException {
    boolean writes = site.returnType() == void.class;
    boolean isStatic = site.parameterCount() == (writes ? 1 : 0);
    WovenField field = resolve(owner, name, declarer);
    Class<?> type = writes ? site.lastParameterType() : site.returnType();
    // This also checks that the caller may use the field.
    MethodHandle plain =
        plain(caller, owner, name, field == null ? type : field.type(), isStatic, writes);
    if (adds) {
      plain = adding(plain, plain(caller, owner, name, type, isStatic, false));
    }
    if (field == null) {
      return plain.asType(site);
    }
    MethodHandle access = foldArguments(writes ? write(field, adds) : read(field), cell(field));
    access = (isStatic ? access.bindTo(field.layout.type) : access).asType(site);
    return writes && !field.name.equals(name)
        ? alsoOutsideBlocks(access, plain.asType(site))
        : access;
  }

  /** A stand-in's original is for the JDK's own code, which must see nothing of any block. */
  private static MethodHandle alsoOutsideBlocks(MethodHandle standIn, MethodHandle original)
      throws ReflectiveOperationException {
    MethodHandle inBlock =
        OWN.findStatic(Transaction.class, "isRunning", methodType(boolean.class));
    return foldArguments(
        MethodHandles.guardWithTest(inBlock, MethodHandles.empty(original.type()), original),
        standIn);
  }

  /** Null if the field is no longer transactional: its class was compiled and woven anew. */
  private static @Nullable WovenField resolve(Class<?> owner, String name, String declarer) {
    Class<?> named = owner;
    while (named != null && !named.getName().equals(declarer)) {
      named = named.getSuperclass();
    }
    if (named != null
        && Layout.of(named) == null
        && named.isAnnotationPresent(Transactional.class)) {
      throw new LinkageError(Layout.notWoven(named));
    }
    for (Class<?> each = named == null ? owner : named; each != null; each = each.getSuperclass()) {
      Layout layout = Layout.of(each);
      WovenField field = layout == null ? null : layout.field(name);
      if (field != null || declares(each, name)) {
        return field;
      }
    }
    return null;
  }

  private static boolean declares(Class<?> type, String name) {
    return Arrays.stream(type.getDeclaredFields()).anyMatch(field -> field.getName().equals(name));
  }

  private static MethodHandle plain(
      MethodHandles.Lookup caller,
      Class<?> owner,
      String name,
      Class<?> type,
      boolean isStatic,
      boolean writes)
      throws ReflectiveOperationException {
    if (isStatic) {
      return writes
          ? caller.findStaticSetter(owner, name, type)
          : caller.findStaticGetter(owner, name, type);
    }
    return writes ? caller.findSetter(owner, name, type) : caller.findGetter(owner, name, type);
  }

  /** Has the setter's type, and sets the sum of the field and the value. */
  private static MethodHandle adding(MethodHandle setter, MethodHandle getter)
      throws ReflectiveOperationException {
    Class<?> type = getter.type().returnType();
    MethodHandle sum =
        OWN.findStatic(
            type == int.class ? Integer.class : Long.class, "sum", methodType(type, type, type));
    int last = setter.type().parameterCount() - 1;
    MethodHandle twice =
        MethodHandles.collectArguments(
            setter, last, MethodHandles.collectArguments(sum, 0, getter));
    return last == 0 ? twice : MethodHandles.permuteArguments(twice, setter.type(), 0, 0, 1);
  }

  /** From the target to its cell. */
  private static MethodHandle cell(WovenField field) throws ReflectiveOperationException {
    if (field.isStatic) {
      // The load makes this thread wait if another is still initializing the class.
      MethodHandle cell = MethodHandles.constant(ObjectCell.class, field.layout.statics);
      return foldArguments(
          dropArguments(cell, 0, Object.class), MethodHandles.dropReturn(field.getter()));
    }
    MethodHandle lock =
        requireNonNull(field.layout.lock)
            .toMethodHandle(VarHandle.AccessMode.GET_VOLATILE)
            .asType(methodType(Object.class, Object.class));
    return foldArguments(
        OWN.bind(field, "cellOf", methodType(ObjectCell.class, Object.class, Object.class)), lock);
  }

  /** From the cell and the target to the value: the word is loaded first, and then the field. */
  private static MethodHandle read(WovenField field) throws ReflectiveOperationException {
    Class<?> carrier = Bits.carrier(field.type());
    MethodHandle finish =
        OWN.bind(
            field,
            field.type().isPrimitive() ? "readBits" : "readRef",
            methodType(carrier, carrier, long.class, ObjectCell.class, Object.class));
    MethodHandle load = dropArguments(field.getter(), 0, long.class, ObjectCell.class);
    MethodHandle word = OWN.findVirtual(ObjectCell.class, "word", methodType(long.class));
    return MethodHandles.filterReturnValue(
        foldArguments(foldArguments(finish, load), word), Bits.decoder(field.type()));
  }

  /** Takes the cell, the target and the value. */
  private static MethodHandle write(WovenField field, boolean adds)
      throws ReflectiveOperationException {
    field.getter(); // made now: a commit may need it under the lock bit, where no class may load
    String setter = field.type().isPrimitive() ? "writeBits" : "writeRef";
    MethodHandle write =
        OWN.bind(
            field,
            adds ? "add" : setter,
            methodType(void.class, ObjectCell.class, Object.class, Bits.carrier(field.type())));
    return MethodHandles.filterArguments(write, 2, Bits.encoder(field.type()));
  }
}
