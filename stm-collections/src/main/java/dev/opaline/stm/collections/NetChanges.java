package dev.opaline.stm.collections;

import java.util.ArrayList;
import java.util.Collections;
import java.util.IdentityHashMap;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/**
 * The net change of each key of one map, over any number of changes. Writers may merge them, so
 * keys count as the same only if they are one object, until {@link #finish} calls users' code.
 */
final class NetChanges {
  /** Up to so many are searched one by one. */
  private static final int FEW = 8;

  private final List<Update<Object, Object>> updates = new ArrayList<>(2);
  private @Nullable IdentityHashMap<Object, Integer> places;

  boolean isEmpty() {
    return updates.isEmpty();
  }

  void add(Object key, @Nullable Object before, @Nullable Object after) {
    int place = placeOf(key);
    if (place < 0) {
      updates.add(new Update<>(key, before, after));
      notePlace(updates.size() - 1);
    } else if (updates.get(place).before() != after) {
      updates.set(place, new Update<>(key, updates.get(place).before(), after));
    } else {
      Collections.swap(updates, place, updates.size() - 1);
      notePlace(place);
      updates.remove(updates.size() - 1);
      if (places != null) {
        places.remove(key);
      }
    }
  }

  void addAll(NetChanges later) {
    for (Update<Object, Object> update : later.updates) {
      add(update.key(), update.before(), update.after());
    }
  }

  private int placeOf(Object key) {
    if (places == null && updates.size() > FEW) {
      places = new IdentityHashMap<>();
      for (int i = 0; i < updates.size(); i++) {
        notePlace(i);
      }
    }
    if (places != null) {
      return places.getOrDefault(key, -1);
    }
    int place = updates.size() - 1;
    while (place >= 0 && updates.get(place).key() != key) {
      place--;
    }
    return place;
  }

  private void notePlace(int place) {
    if (places != null) {
      places.put(updates.get(place).key(), place);
    }
  }

  /** A key may have been removed, and an equal one added. That is one update, or none. */
  List<Update<Object, Object>> finish(AbstractTMap<Object, ?> map) {
    boolean hasRemoval = false;
    boolean hasInsertion = false;
    for (int i = 0; i < updates.size(); i++) {
      hasRemoval |= updates.get(i).after() == null;
      hasInsertion |= updates.get(i).before() == null;
    }
    return Collections.unmodifiableList(hasRemoval && hasInsertion ? paired(map) : updates);
  }

  private List<Update<Object, Object>> paired(AbstractTMap<Object, ?> map) {
    List<Update<Object, Object>> all = new ArrayList<>();
    Map<Object, Update<Object, Object>> removed = map.newPlainMap();
    for (Update<Object, Object> update : updates) {
      if (update.after() == null && removed.putIfAbsent(update.key(), update) != null) {
        all.add(update); // two keys have become equal by a change in place
      }
    }
    for (Update<Object, Object> update : updates) {
      Update<Object, Object> gone = update.before() == null ? removed.remove(update.key()) : null;
      Object before = gone == null ? update.before() : gone.before();
      if (update.after() != null && update.after() != before) {
        all.add(new Update<>(update.key(), before, update.after()));
      }
    }
    all.addAll(removed.values());
    return all;
  }
}
