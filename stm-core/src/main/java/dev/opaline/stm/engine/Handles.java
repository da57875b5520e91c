package dev.opaline.stm.engine;

import java.lang.invoke.MethodHandles;
import java.lang.invoke.VarHandle;

/** Looks up {@link VarHandle}s for static initializers. */
final class Handles {
  private Handles() {}

  /** A field of the class that made {@code lookup}. */
  static VarHandle field(MethodHandles.Lookup lookup, String name, Class<?> type) {
    return field(lookup, lookup.lookupClass(), name, type);
  }

  static VarHandle staticField(MethodHandles.Lookup lookup, String name, Class<?> type) {
    try {
      return lookup.findStaticVarHandle(lookup.lookupClass(), name, type);
    } catch (ReflectiveOperationException e) {
      throw new LinkageError(name, e);
    }
  }

  static VarHandle field(MethodHandles.Lookup lookup, Class<?> owner, String name, Class<?> type) {
    try {
      return lookup.findVarHandle(owner, name, type);
    } catch (ReflectiveOperationException e) {
      throw new LinkageError(owner.getName() + "." + name, e);
    }
  }
}
