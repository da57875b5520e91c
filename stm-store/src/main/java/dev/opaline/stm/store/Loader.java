package dev.opaline.stm.store;

import dev.opaline.stm.TLong;
import dev.opaline.stm.TRef;
import dev.opaline.stm.collections.TQueue;
import dev.opaline.stm.engine.Cell;
import dev.opaline.stm.engine.StoredAccess;
import dev.opaline.stm.storing.StoredCollections;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Deque;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.TreeSet;
import org.jspecify.annotations.Nullable;

/** Builds the collection or ref of a name from what is stored. */
final class Loader {
  private static final StoredCollections COLLECTIONS = StoredCollections.installedBy(TQueue.class);

  private Loader() {}

  /** If it throws, the history is as it was. */
  static Object load(Table table, History history) {
    try {
      return decode(table, history);
    } catch (RuntimeException e) {
      throw table.explain(e);
    }
  }

  private static Object decode(Table table, History history) {
    List<Map.Entry<Object, Object>> entries = new ArrayList<>();
    Deque<Map.Entry<Long, Object>> items = new ArrayDeque<>();
    history.forEachSurvivor(
        table.newSurvivors(),
        (put, key) -> {
          Object value = table.decodeValue(key, put);
          table.liveBytes += put.size();
          if (table.kind == Kind.QUEUE) {
            History.place(put, Map.entry((Long) key, value), items);
          } else {
            entries.add(Map.entry(key, value));
          }
        });
    Object object =
        switch (table.kind) {
          case MAP -> COLLECTIONS.map(table, table.name, entries);
          case SORTED_MAP -> COLLECTIONS.sortedMap(table, table.name, entries);
          case SET -> COLLECTIONS.set(table, table.name, entries);
          case QUEUE ->
              COLLECTIONS.queue(table, table.name, new ArrayList<>(items), history.lastItem());
          case REF, NUMBER -> {
            Object value = entries.isEmpty() ? null : entries.get(0).getValue();
            table.sum = value instanceof Long number ? number : 0;
            yield refOf(table, value);
          }
        };
    if (table.kind.hasUsersKeys()) {
      requireAll(
          object instanceof Map<?, ?> map ? map.keySet() : (Set<?>) object, entries, table.kind);
    }
    return object;
  }

  private static void requireAll(Set<?> keys, List<Map.Entry<Object, Object>> entries, Kind kind) {
    if (keys.size() < entries.size()) {
      Set<Object> seen = kind == Kind.SORTED_MAP ? new TreeSet<>() : new HashSet<>();
      for (Map.Entry<Object, Object> entry : entries) {
        if (!seen.add(entry.getKey())) {
          throw new Survivors.Collision(entry.getKey());
        }
      }
    }
  }

  /** Builds that of a new name. Only a ref or a number has an initial value. */
  static Object make(Table table, @Nullable Object initial) {
    return table.kind == Kind.REF || table.kind == Kind.NUMBER
        ? refOf(table, initial)
        : load(table, new History(table.number, table.name, table.kind));
  }

  private static Object refOf(Table table, @Nullable Object value) {
    Cell ref =
        table.kind == Kind.REF
            ? new TRef<@Nullable Object>(value).named(table.name)
            : new TLong(value == null ? 0 : (Long) value).named(table.name);
    StoredAccess.attach(table, ref);
    return ref;
  }
}
