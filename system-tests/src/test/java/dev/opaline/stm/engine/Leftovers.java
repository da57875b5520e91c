package dev.opaline.stm.engine;

import static org.assertj.core.api.Assertions.assertThat;

import java.lang.ref.Reference;
import java.lang.reflect.Field;
import java.lang.reflect.Modifier;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collections;
import java.util.Deque;
import java.util.IdentityHashMap;
import java.util.List;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;

/** Looks through the library's objects for anything that a finished call has left behind. */
public final class Leftovers {
  private Leftovers() {}

  /**
   * No cell that these reach is locked, guarded, captured or waited for, and no snapshot is open.
   */
  public static void assertNone(Object... roots) {
    Set<Object> seen = Collections.newSetFromMap(new IdentityHashMap<>());
    Deque<Object> open = new ArrayDeque<>(List.of(roots, Captures.FRONT, Irrevocability.TURN));
    while (!open.isEmpty()) {
      Object object = open.remove();
      if (object instanceof Cell cell
          && ((cell.word & ~LockWord.STORED) > LockWord.VERSION
              || (cell.metadata instanceof CellQueue queue && !queue.isIdle()))) {
        throw new AssertionError("Something is left on " + Names.describe(cell));
      }
      partsOf(object).stream().filter(part -> part != null && seen.add(part)).forEach(open::add);
    }
    assertThat(OpenSnapshot.isAnyOpen()).as("open snapshots").isFalse();
  }

  private static List<Object> partsOf(Object object) {
    if (object instanceof Object[] array) {
      return Arrays.asList(array);
    } else if (object instanceof ConcurrentHashMap<?, ?> map) {
      return new ArrayList<>(map.values());
    }
    List<Object> parts = new ArrayList<>();
    if (object instanceof Reference<?> reference) {
      parts.add(reference.get());
    }
    for (Class<?> type = object.getClass();
        type.getName().startsWith("dev.opaline.");
        type = type.getSuperclass()) {
      for (Field field : type.getDeclaredFields()) {
        if (!Modifier.isStatic(field.getModifiers()) && !field.getType().isPrimitive()) {
          field.setAccessible(true);
          try {
            parts.add(field.get(object));
          } catch (IllegalAccessException e) {
            throw new LinkageError(field.toString(), e);
          }
        }
      }
    }
    return parts;
  }
}
