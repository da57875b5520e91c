package dev.opaline.stm.runtime;

import dev.opaline.stm.Stm;
import dev.opaline.stm.engine.BlockRunner;
import dev.opaline.stm.woven.Allocations;
import dev.opaline.stm.woven.ArrayCalls;
import dev.opaline.stm.woven.Elements;
import dev.opaline.stm.woven.FieldSites;
import dev.opaline.stm.woven.Helpers;
import dev.opaline.stm.woven.Increments;
import dev.opaline.stm.woven.Initializer;
import dev.opaline.stm.woven.KotlinArrayCalls;
import dev.opaline.stm.woven.Layout;
import dev.opaline.stm.woven.OutOfLine;
import dev.opaline.stm.woven.Serialization;
import dev.opaline.stm.woven.SlotAccess;
import dev.opaline.stm.woven.StaleClasses;
import java.lang.invoke.CallSite;
import java.lang.invoke.ConstantCallSite;
import java.lang.invoke.MethodHandle;
import java.lang.invoke.MethodHandles;
import java.lang.invoke.MethodType;
import java.lang.invoke.SerializedLambda;
import org.jspecify.annotations.Nullable;

/**
 * The calls that the weaver puts into classes. A class that was woven once keeps working, so none
 * of these may change its signature or its meaning.
 */
public final class Woven {
  static {
    BlockRunner.installedBy(Stm.class); // woven code may run before any other use of the library
  }

  private Woven() {}

  /** The woven class's method to write any of its fields. A primitive comes as its raw bits. */
  public interface Store {
    /**
     * Writes the field that has this place in the class's registration. To an {@code int} or {@code
     * long} it adds instead, unless {@code ref} is null.
     */
    void store(Object target, int field, long bits, @Nullable Object ref);
  }

  /**
   * Registers the transactional class that made {@code lookup}.
   *
   * @param fields a line for each: {@code static} or {@code instance}, the name and the descriptor,
   *     with semicolons between them
   * @param store null if there are no fields
   */
  public static void register(MethodHandles.Lookup lookup, String fields, @Nullable Store store) {
    register(lookup, fields, store, store);
  }

  /**
   * Like the other {@code register}, with a store for each kind of field. That of instance fields
   * must not wait for the class's initializer, as a static method would.
   */
  public static void register(
      MethodHandles.Lookup lookup,
      String fields,
      @Nullable Store ofInstances,
      @Nullable Store ofStatics) {
    if (!lookup.hasFullPrivilegeAccess()) {
      throw new IllegalArgumentException("Only a class itself can register as woven");
    }
    Layout.register(
        lookup,
        fields,
        ofInstances == null ? null : ofInstances::store,
        ofStatics == null ? null : ofStatics::store);
    if (Boolean.getBoolean("opaline.check")) {
      StaleClasses.refuseAround(lookup.lookupClass(), true);
    }
  }

  /** What a method passes to each of its accesses. It cannot change while the method runs. */
  public static @Nullable Object context() {
    return SlotAccess.context();
  }

  /** Links a field instruction; the site's type says which of the four. */
  public static CallSite field(
      MethodHandles.Lookup caller, String name, MethodType type, Class<?> owner, String declarer)
      throws ReflectiveOperationException {
    return new ConstantCallSite(
        FieldSites.linkWithoutContext(caller, nameOf(owner, declarer, name, type), type, false));
  }

  /** Links an addition to an {@code int} or {@code long} field; the type is that of a write. */
  public static CallSite add(
      MethodHandles.Lookup caller, String name, MethodType type, Class<?> owner, String declarer)
      throws ReflectiveOperationException {
    return new ConstantCallSite(
        FieldSites.linkWithoutContext(caller, nameOf(owner, declarer, name, type), type, true));
  }

  private static FieldSites.Name nameOf(
      Class<?> owner, String declarer, String name, MethodType site) {
    Class<?> type = site.returnType() == void.class ? site.lastParameterType() : site.returnType();
    return new FieldSites.Name(owner, declarer, name, type.descriptorString());
  }

  /**
   * Like {@link #field}, or {@link #add} unless {@code adds} is 0, for a site that takes the
   * context last and treats any reference as an {@code Object}.
   */
  public static CallSite access(
      MethodHandles.Lookup caller,
      String name,
      MethodType type,
      Class<?> owner,
      String declarer,
      String descriptor,
      int adds)
      throws ReflectiveOperationException {
    return new ConstantCallSite(
        FieldSites.link(
            caller, new FieldSites.Name(owner, declarer, name, descriptor), type, adds != 0));
  }

  /** Like {@link #add}, for a site that returns the value before. */
  public static CallSite getAndAdd(
      MethodHandles.Lookup caller, String name, MethodType type, Class<?> owner, String declarer)
      throws ReflectiveOperationException {
    MethodType read = type.dropParameterTypes(type.parameterCount() - 1, type.parameterCount());
    return update(
        caller,
        name,
        type,
        field(caller, name, read, owner, declarer).getTarget(),
        field(caller, name, type.changeReturnType(void.class), owner, declarer).getTarget());
  }

  /**
   * Like {@link #getAndAdd}, through a pair of methods that do nothing but read and write the
   * field.
   */
  public static CallSite update(
      MethodHandles.Lookup caller,
      String name,
      MethodType type,
      MethodHandle getter,
      MethodHandle setter)
      throws ReflectiveOperationException {
    return new ConstantCallSite(Increments.of(getter, setter, type));
  }

  /**
   * Links a site that does nothing, once the class {@code helper} is defined beside {@code
   * neighbour}.
   */
  public static CallSite define(
      MethodHandles.Lookup caller,
      String name,
      MethodType type,
      String neighbour,
      String helper,
      String bytes)
      throws ReflectiveOperationException {
    Helpers.define(caller, neighbour, helper, bytes);
    return new ConstantCallSite(MethodHandles.empty(type));
  }

  /**
   * Links a call of the method of {@code java.util.Arrays} that has this name and type, or of a
   * function of Kotlin's on arrays.
   */
  public static CallSite arrays(MethodHandles.Lookup caller, String name, MethodType type)
      throws ReflectiveOperationException {
    return new ConstantCallSite(
        name.startsWith(KotlinArrayCalls.PREFIX)
            ? KotlinArrayCalls.link(caller, name, type)
            : ArrayCalls.link(name, type));
  }

  /** Reads an element of an array of primitives, as raw bits. */
  public static long loadBits(Object array, int index) {
    return Elements.readBits(array, index);
  }

  /** Reads an element of an array of references. */
  public static @Nullable Object loadRef(Object[] array, int index) {
    return WovenArrays.load(array, index, context());
  }

  /** Writes an element of an array of primitives, from raw bits. */
  public static void storeBits(Object array, int index, long bits) {
    OutOfLine.write(array, index, bits, null, context());
  }

  /** Writes an element of an array of references. */
  public static void storeRef(Object[] array, int index, @Nullable Object ref) {
    OutOfLine.write(array, index, 0, ref, context());
  }

  /** Stands for {@link System#arraycopy}. */
  public static void arraycopy(Object source, int from, Object target, int at, int count) {
    ArrayCalls.arraycopy(source, from, target, at, count);
  }

  /** Stands for an array's {@code clone}. */
  public static Object cloneArray(Object array) {
    return ArrayCalls.cloneOf(array);
  }

  /** What to pass in place of the array to a JDK method that only reads it. */
  public static @Nullable Object view(@Nullable Object array) {
    return Elements.view(array);
  }

  /** Like {@link #view(Object)}, for a method that reads only this range. */
  public static @Nullable Object view(@Nullable Object array, int offset, int length) {
    return Elements.view(array, offset, length);
  }

  /** Where the range begins in what {@link #view(Object, int, int)} has returned. */
  public static int offsetIn(@Nullable Object view, @Nullable Object array, int offset) {
    return view == array ? offset : 0;
  }

  /** Comes before the array is passed to any other JDK method. */
  public static void lend(@Nullable Object array, String callee) {
    Elements.lend(array, callee, false);
  }

  /** Like {@link #lend}, for a method that also reads the arrays within the array. */
  public static void lendDeep(@Nullable Object array, String callee) {
    Elements.lend(array, callee, true);
  }

  /** Begins a {@code writeObject} method. */
  public static void beforeWriteObject(Object object) {
    Serialization.beforeWriteObject(object);
  }

  /** Begins {@code $deserializeLambda$}, once for each bridge that the weaver has added. */
  public static SerializedLambda withoutBridge(
      SerializedLambda form, Class<?> capturer, String bridge, String target) {
    return Serialization.withoutBridge(form, capturer, bridge, target);
  }

  /** Follows the making of an array of so many dimensions, or with 0 of an object. */
  public static void made(@Nullable Object made, int dimensions) {
    if (made != null) {
      Allocations.note(made, dimensions);
    }
  }

  /** Comes before a call of an object's {@code clone}. */
  public static void beforeClone(@Nullable Object original) {
    Allocations.beforeClone(original);
  }

  /** Follows a call of an object's {@code clone}. */
  public static void afterClone(Object original, @Nullable Object copy) {
    Allocations.afterClone(original, copy);
  }

  /** Begins a constructor. */
  public static void enterConstructor() {
    Allocations.enterConstructor();
  }

  /**
   * Comes before a constructor's call of {@code super(...)} or {@code this(...)}, or else after it.
   */
  public static void aroundSuper(boolean before) {
    Allocations.aroundSuper(before);
  }

  /** Ends a constructor. */
  public static void leaveConstructor() {
    Allocations.leaveConstructor();
  }

  /** Begins a static initializer; {@code type} is null unless it has just registered. */
  public static void enterInitializer(@Nullable Class<?> type) {
    Initializer.enter(type);
  }

  /** Ends a static initializer, normally or not. */
  public static void leaveInitializer() {
    Initializer.leave();
  }
}
