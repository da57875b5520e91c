package dev.opaline.stm.collections;

import static java.util.Objects.requireNonNull;

import dev.opaline.stm.engine.CellGroup;
import dev.opaline.stm.engine.Stored;
import dev.opaline.stm.engine.StoredAccess;
import dev.opaline.stm.storing.StoredCollections;
import java.util.List;
import java.util.Map;
import java.util.SortedMap;
import java.util.TreeMap;

/** Builds a store's collections, and hands them over before any other thread knows them. */
final class StoredCollectionsMaker extends StoredCollections {
  @Override
  public TMap<Object, Object> map(
      Stored stored, String name, List<Map.Entry<Object, Object>> entries) {
    TMap<Object, Object> map = new TMap<>(0, entries);
    attachMap(stored, name, map.group());
    return map;
  }

  @Override
  public Object sortedMap(Stored stored, String name, List<Map.Entry<Object, Object>> entries) {
    SortedMap<Object, Object> sorted = new TreeMap<>();
    entries.forEach(entry -> sorted.put(entry.getKey(), entry.getValue()));
    TSortedMap<Object, Object> map = new TSortedMap<>(sorted);
    attachMap(stored, name, map.group());
    return map;
  }

  @Override
  public Object set(Stored stored, String name, List<Map.Entry<Object, Object>> entries) {
    return new TSet<>(Steps.<TMap<Object, Boolean>>cast(map(stored, name, entries)));
  }

  @Override
  public Object queue(
      Stored stored, String name, List<Map.Entry<Long, Object>> items, long lastNumber) {
    TQueue<Object> queue = new TQueue<>(new QueueItems<>(stored, items, lastNumber));
    attach(stored, name, queue.group());
    return queue;
  }

  private static void attachMap(Stored stored, String name, CellGroup group) {
    attach(stored, name, group);
    Tracker.join(group); // for good
  }

  private static void attach(Stored stored, String name, CellGroup group) {
    group.setName(name);
    StoredAccess.attach(stored, requireNonNull(group.root()));
  }
}
