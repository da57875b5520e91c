package dev.opaline.stm.store;

import dev.opaline.stm.Stm;
import dev.opaline.stm.engine.BlockRunner;
import dev.opaline.stm.engine.Stored;
import dev.opaline.stm.engine.StoredAccess;
import java.nio.charset.StandardCharsets;
import java.util.Collections;
import java.util.HashMap;
import java.util.Map;
import java.util.Set;
import java.util.TreeSet;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.locks.ReentrantLock;
import org.jspecify.annotations.Nullable;

/** The names of an open store. Those that nobody has asked for are kept as their bytes. */
final class Catalog {
  private record InUse(Table table, Object object) {}

  private final StoreLog log;

  /** Held to change the names, and so while one is loaded. */
  private final ReentrantLock lock = new ReentrantLock();

  private final Set<String> names = ConcurrentHashMap.newKeySet();
  private final Map<String, History> unasked = new HashMap<>();
  private final Map<String, InUse> inUse = new ConcurrentHashMap<>();
  private final Map<Integer, Table> byNumber = new ConcurrentHashMap<>();
  private int lastNumber;

  Catalog(StoreLog log, Contents found) {
    this.log = log;
    lastNumber = found.lastTable();
    long live = 0;
    for (History history : found.tables()) {
      names.add(history.name);
      unasked.put(history.name, history);
      live += history.size();
    }
    log.noteGarbage(found.end() - live);
  }

  Set<String> names() {
    return Collections.unmodifiableSet(new TreeSet<>(names));
  }

  /** Null unless this run has asked for it. */
  @Nullable Table table(int number) {
    return byNumber.get(number);
  }

  /** For the store's thread, once the store has failed. */
  void announceFailure() {
    inUse.values().forEach(each -> StoredAccess.announceFailure(each.table));
  }

  /** The name's object, which is loaded or made if need be. */
  Object ask(
      String name,
      Kind kind,
      @Nullable Codec<?> keys,
      @Nullable Codec<?> values,
      @Nullable Object initial) {
    log.requireOpen();
    InUse known = inUse.get(name);
    if (known == null) {
      lock.lock();
      try {
        known = inUse.get(name);
        known = known != null ? known : askFirst(name, kind, keys, values, initial);
      } finally {
        lock.unlock();
      }
    }
    requireKind(name, known.table.kind, kind);
    known.table.requireCodecs(keys, values);
    return known.object;
  }

  private InUse askFirst(
      String name,
      Kind kind,
      @Nullable Codec<?> keys,
      @Nullable Codec<?> values,
      @Nullable Object initial) {
    History history = unasked.get(name);
    if (history != null) {
      requireKind(name, history.kind, kind);
    }
    Table table =
        new Table(log, history == null ? ++lastNumber : history.number, name, kind, keys, values);
    InUse made =
        new InUse(table, history == null ? create(table, initial) : Loader.load(table, history));
    byNumber.put(table.number, table);
    if (history != null) {
      log.noteGarbage(history.size() - table.liveBytes);
    }
    unasked.remove(name);
    names.add(name);
    inUse.put(name, made);
    return made;
  }

  private Object create(Table table, @Nullable Object initial) {
    if (!StandardCharsets.UTF_8.newEncoder().canEncode(table.name)) {
      throw new IllegalArgumentException("The name of the " + table + " is not valid Unicode");
    }
    CommitRecord record = new CommitRecord();
    record.create(table);
    if (initial != null) {
      Stored.Change first = new Stored.Change(table, Stored.Op.SET, null, null, initial);
      BlockRunner.installedBy(Stm.class)
          .run(
              tx -> {
                table.requireInert(tx, first);
                return true;
              });
      record.add(first);
    }
    Object object = Loader.make(table, initial);
    log.commit(record);
    return object;
  }

  private static void requireKind(String name, Kind stored, Kind wanted) {
    if (stored != wanted) {
      throw new IllegalArgumentException(
          "The name \"%s\" stands for a %s, not a %s; ask for it with %s(...), or drop it first"
              .formatted(name, stored.method, wanted.method, stored.method));
    }
  }

  boolean drop(String name) {
    lock.lock();
    try {
      log.requireOpen();
      Table table = toDrop(name);
      if (table == null) {
        return false;
      }
      CommitRecord record = new CommitRecord();
      record.drop(table);
      log.commit(record);
      table.drop();
      names.remove(name);
      unasked.remove(name);
      inUse.remove(name);
      byNumber.remove(table.number);
      return true;
    } finally {
      lock.unlock();
    }
  }

  private @Nullable Table toDrop(String name) {
    History history = unasked.get(name);
    if (history == null) {
      InUse known = inUse.get(name);
      return known == null ? null : known.table;
    }
    Table table = new Table(log, history.number, name, history.kind, null, null);
    table.liveBytes = history.size();
    return table;
  }

  /**
   * Lets go of the bytes of the other names, since a collection that is still in use refers to its
   * store.
   */
  void close() {
    lock.lock();
    try {
      unasked.clear();
    } finally {
      lock.unlock();
    }
  }
}
