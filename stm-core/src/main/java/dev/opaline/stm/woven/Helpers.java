package dev.opaline.stm.woven;

import static java.nio.charset.StandardCharsets.ISO_8859_1;

import java.lang.invoke.MethodHandles;
import java.lang.ref.WeakReference;
import java.util.Collections;
import java.util.Map;
import java.util.WeakHashMap;

/**
 * Defines the classes through which woven code casts to a type that is private to another package.
 */
public final class Helpers {
  /** A way into each package that has a transactional class, even if its module is closed. */
  private static final Map<Package, WeakReference<MethodHandles.Lookup>> LOOKUPS =
      Collections.synchronizedMap(new WeakHashMap<>());

  private Helpers() {}

  static void note(MethodHandles.Lookup lookup) {
    if (lookup.lookupClass().getModule().isNamed()) {
      LOOKUPS.put(lookup.lookupClass().getPackage(), new WeakReference<>(lookup));
    }
  }

  /** Defines the helper beside the class {@code neighbour}, unless it is there already. */
  public static void define(
      MethodHandles.Lookup caller, String neighbour, String helper, String bytes)
      throws ReflectiveOperationException {
    Class<?> type = Class.forName(neighbour, false, caller.lookupClass().getClassLoader());
    WeakReference<MethodHandles.Lookup> known = LOOKUPS.get(type.getPackage());
    MethodHandles.Lookup inside = known == null ? null : known.get();
    try {
      inside = inside != null ? inside : MethodHandles.privateLookupIn(type, caller);
      inside.defineClass(bytes.getBytes(ISO_8859_1));
    } catch (IllegalAccessException e) {
      throw new LinkageError(
          caller.lookupClass().getName()
              + " is woven, and uses the private type "
              + neighbour
              + "; make that public, or open its package",
          e);
    } catch (LinkageError twice) {
      Class.forName(helper, false, type.getClassLoader());
    }
  }
}
