package dev.opaline.stm.store;

import dev.opaline.stm.Access;
import dev.opaline.stm.engine.Descriptor;
import dev.opaline.stm.graph.Values;
import java.lang.invoke.MethodHandles;

/** Keeps refs, our collections and woven objects out of stored values, where they could change. */
final class TransactionalState {
  private static final String REMEDY =
      ", whose later changes would not be stored; store an immutable copy, or give that state a name of its own in the store";

  static {
    try {
      MethodHandles.publicLookup().ensureInitialized(Access.class); // which describes the refs
    } catch (IllegalAccessException e) {
      throw new LinkageError(Access.class.getName(), e);
    }
  }

  private TransactionalState() {}

  /** One of the JDK's wrappers around a collection of ours shows itself by using that. */
  @SuppressWarnings("NullAway") // javac 17 hides the type annotations of another module
  static void refuseIn(Descriptor tx, Object value) {
    Object found =
        tx.callPure(
            Values::transactionalPartOf, value, "it holds a view of transactional state" + REMEDY);
    if (found != null) {
      throw new IllegalArgumentException(refusalOf(found.getClass()));
    }
  }

  static String refusalOf(Class<?> type) {
    return "it holds transactional state, a " + type.getName() + REMEDY;
  }
}
