package dev.opaline.stm.woven;

import static java.lang.invoke.MethodHandles.dropArguments;
import static java.lang.invoke.MethodHandles.foldArguments;
import static java.lang.invoke.MethodType.methodType;
import static java.util.Objects.requireNonNull;
import static java.util.Objects.requireNonNullElseGet;

import dev.opaline.stm.annotations.Transactional;
import java.lang.invoke.MethodHandle;
import java.lang.invoke.MethodHandles;
import java.lang.invoke.MethodType;
import java.util.Arrays;
import java.util.concurrent.atomic.AtomicReference;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/** Links the call sites that stand for field instructions. */
public final class FieldSites {
  private static final MethodHandles.Lookup OWN = MethodHandles.lookup();

  private FieldSites() {}

  /** The field that a site names, and the class that declared it when the site was woven. */
  public record Name(Class<?> owner, String declarer, String field, String descriptor) {}

  /**
   * The handle for a site whose type says which of the four instructions it stands for, and whose
   * last argument is the {@linkplain SlotAccess#context context}.
   *
   * @param adds whether the site, which has the type of a write, adds to an integer field
   */
  public static MethodHandle link(
      MethodHandles.Lookup caller, Name name, MethodType site, boolean adds)
      throws ReflectiveOperationException {
    boolean writes = site.returnType() == void.class;
    boolean isStatic = site.parameterCount() == (writes ? 2 : 1);
    WovenField field;
    try {
      field = resolve(name.owner, name.field, name.declarer);
    } catch (ExceptionInInitializerError e) {
      return failing(site, e, name.declarer);
    }
    Class<?> type = field == null ? WovenField.typeOf(name.descriptor, name.owner) : field.type();
    // This also checks that the caller may use the field.
    MethodHandle plain =
        type == null ? null : plain(caller, name.owner, name.field, type, isStatic, writes);
    if (field == null || (writes && !field.name.equals(name.field))) {
      if (plain != null && adds) {
        plain =
            adding(
                plain,
                plain(caller, name.owner, name.field, requireNonNull(type), isStatic, false));
      }
      plain =
          plain == null
              ? MethodHandles.empty(site)
              : dropArguments(plain, site.parameterCount() - 1, Object.class).asType(site);
      return field == null
          ? plain
          : alsoOutsideBlocks(woven(field, writes, adds).asType(site), plain);
    }
    return woven(field, writes, adds).asType(site);
  }

  /** Like {@link #link}, for a site that has no context to pass. */
  public static MethodHandle linkWithoutContext(
      MethodHandles.Lookup caller, Name name, MethodType site, boolean adds)
      throws ReflectiveOperationException {
    return MethodHandles.collectArguments(
        link(caller, name, site.appendParameterTypes(Object.class), adds),
        site.parameterCount(),
        OWN.findStatic(SlotAccess.class, "context", methodType(Object.class)));
  }

  /**
   * A class's initializer fails once, and later uses get a {@code NoClassDefFoundError}. A site
   * whose linking failed would repeat the first error for ever.
   */
  private static MethodHandle failing(MethodType site, Error first, String className)
      throws ReflectiveOperationException {
    AtomicReference<@Nullable Error> unreported = new AtomicReference<>(first);
    Supplier<Error> next =
        () ->
            requireNonNullElseGet(
                unreported.getAndSet(null),
                () -> new NoClassDefFoundError("Could not initialize class " + className));
    MethodHandle error =
        OWN.findVirtual(Supplier.class, "get", methodType(Object.class))
            .bindTo(next)
            .asType(methodType(Error.class));
    return dropArguments(
        foldArguments(MethodHandles.throwException(site.returnType(), Error.class), error),
        0,
        site.parameterList());
  }

  /** All sites of one kind share it. */
  private static MethodHandle woven(WovenField field, boolean writes, boolean adds)
      throws ReflectiveOperationException {
    int kind = adds ? 2 : writes ? 1 : 0;
    MethodHandle access = field.sites.get(kind);
    if (access == null) {
      access = writes ? FieldHandles.write(field, adds) : FieldHandles.read(field);
      field.sites.set(kind, access);
    }
    return access;
  }

  /** A stand-in's original is for the JDK's own code, which must see nothing of any block. */
  private static MethodHandle alsoOutsideBlocks(MethodHandle standIn, MethodHandle original)
      throws ReflectiveOperationException {
    MethodHandle inBlock = OWN.findStatic(SlotAccess.class, "isInBlock", methodType(boolean.class));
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
    try {
      return Arrays.stream(type.getDeclaredFields())
          .anyMatch(field -> field.getName().equals(name));
    } catch (NoClassDefFoundError ofSomeField) {
      return true; // as a rule: the search begins at the class that did when the site was woven
    }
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
    MethodHandle sum = Increments.sum(type);
    int last = setter.type().parameterCount() - 1;
    MethodHandle twice =
        MethodHandles.collectArguments(
            setter, last, MethodHandles.collectArguments(sum, 0, getter));
    return last == 0 ? twice : MethodHandles.permuteArguments(twice, setter.type(), 0, 0, 1);
  }
}
