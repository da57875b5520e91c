package dev.opaline.stm.store;

import dev.opaline.stm.Access;
import dev.opaline.stm.engine.Descriptor;
import dev.opaline.stm.graph.Values;
import java.lang.invoke.MethodHandles;
import java.lang.reflect.Field;
import java.util.ArrayDeque;
import java.util.Collections;
import java.util.Deque;
import java.util.IdentityHashMap;
import java.util.Set;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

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
  static void refuseIn(Descriptor tx, Object value) {
    if (!Fields.isLeaf(value)) {
      tx.callPure(
          TransactionalState::search, value, "it holds a view of transactional state" + REMEDY);
    }
  }

  private static Object search(Object value) {
    Set<Object> seen = Collections.newSetFromMap(new IdentityHashMap<>(4));
    Deque<Object> open = new ArrayDeque<>(4);
    Consumer<@Nullable Object> follow =
        part -> {
          if (part != null && !Fields.isLeaf(part) && seen.add(part)) {
            open.add(part);
          }
        };
    for (Object each = value; each != null; each = open.poll()) {
      if (Values.isTransactional(each.getClass())) {
        throw new IllegalArgumentException(
            "it holds transactional state, a " + each.getClass().getName() + REMEDY);
      }
      Fields.contentsOf(each).forEach(follow);
      for (Field field : Fields.of(each.getClass())) {
        follow.accept(field.getType().isPrimitive() ? null : Fields.read(field, each));
      }
    }
    return value;
  }
}
