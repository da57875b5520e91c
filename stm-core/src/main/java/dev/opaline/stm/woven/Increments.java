package dev.opaline.stm.woven;

import static java.lang.invoke.MethodHandles.collectArguments;
import static java.lang.invoke.MethodHandles.dropArguments;
import static java.lang.invoke.MethodHandles.foldArguments;
import static java.lang.invoke.MethodType.methodType;

import dev.opaline.stm.engine.BlockRunner;
import java.lang.invoke.MethodHandle;
import java.lang.invoke.MethodHandles;
import java.lang.invoke.MethodType;

/** Makes one step of a read of an integer field and the write of its sum. */
public final class Increments {
  private static final MethodHandles.Lookup OWN = MethodHandles.lookup();

  private Increments() {}

  /** Takes the getter's argument, if any, and the amount; and returns the value before. */
  public static MethodHandle of(MethodHandle getter, MethodHandle setter, MethodType site)
      throws ReflectiveOperationException {
    Class<?> type = site.returnType();
    int amount = site.parameterCount() - 1;
    MethodHandle put =
        collectArguments(setter.asType(site.changeReturnType(void.class)), amount, sum(type));
    if (amount == 1) { // the old value must come first
      put =
          MethodHandles.permuteArguments(
              put, methodType(void.class, type, site.parameterType(0), type), 1, 0, 2);
    }
    MethodHandle old = dropArguments(MethodHandles.identity(type), 1, site.parameterList());
    MethodHandle step =
        foldArguments(
            foldArguments(old, put), getter.asType(site.dropParameterTypes(amount, amount + 1)));
    MethodHandle alone =
        OWN.findStatic(
                Increments.class,
                "runAlone",
                methodType(Object.class, MethodHandle.class, Object[].class))
            .bindTo(step.asType(site.generic()).asSpreader(Object[].class, amount + 1))
            .asCollector(Object[].class, amount + 1)
            .asType(site);
    return MethodHandles.guardWithTest(
        OWN.findStatic(SlotAccess.class, "isInBlock", methodType(boolean.class)), step, alone);
  }

  static MethodHandle sum(Class<?> type) throws ReflectiveOperationException {
    return OWN.findStatic(
        type == int.class ? Integer.class : Long.class, "sum", methodType(type, type, type));
  }

  @SuppressWarnings("unused") // through a method handle
  private static Object runAlone(MethodHandle step, Object[] args) {
    return BlockRunner.get()
        .run(
            tx -> {
              try {
                return (Object) step.invokeExact(args);
              } catch (RuntimeException | Error e) {
                throw e;
              } catch (Throwable e) {
                throw new AssertionError(e);
              }
            });
  }
}
