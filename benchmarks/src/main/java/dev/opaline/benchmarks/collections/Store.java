package dev.opaline.benchmarks.collections;

import static dev.opaline.benchmarks.report.Contender.CLOJURE;
import static dev.opaline.benchmarks.report.Contender.JDK;
import static dev.opaline.benchmarks.report.Contender.OPALINE;
import static dev.opaline.benchmarks.report.Contender.SCALASTM;
import static dev.opaline.stm.Stm.atomic;
import static java.util.Objects.requireNonNull;

import clojure.lang.IPersistentMap;
import clojure.lang.PersistentHashMap;
import clojure.lang.Ref;
import dev.opaline.benchmarks.peers.Clojure;
import dev.opaline.benchmarks.peers.ScalaStm;
import dev.opaline.benchmarks.report.Contender;
import dev.opaline.stm.collections.TMap;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import scala.Option;
import scala.concurrent.stm.TMap$;

/** A contender's map. */
interface Store {
  @Nullable Object get(Integer key);

  void put(Integer key, Object value);

  @Nullable Object remove(Integer key);

  /** Moves the value from whichever of the keys has one to the other, in one transaction. */
  void move(Integer one, Integer other);

  static Store of(Contender contender) {
    return switch (contender) {
      case OPALINE -> new Standard(new TMap<>());
      case JDK -> new Standard(new ConcurrentHashMap<>());
      case SCALASTM -> new Scala(TMap$.MODULE$.<Integer, Object>empty().single());
      case CLOJURE -> new Striped();
      default -> throw new IllegalArgumentException(contender + " has no map");
    };
  }

  private static boolean moveWithin(Store store, Integer one, Integer other) {
    Object value = store.remove(one);
    if (value != null) {
      store.put(other, value);
    } else {
      store.put(one, requireNonNull(store.remove(other)));
    }
    return true;
  }

  /** Only Opaline's map can move. */
  record Standard(Map<Integer, Object> map) implements Store {
    @Override
    public @Nullable Object get(Integer key) {
      return map.get(key);
    }

    @Override
    public void put(Integer key, Object value) {
      map.put(key, value);
    }

    @Override
    public @Nullable Object remove(Integer key) {
      return map.remove(key);
    }

    @Override
    public void move(Integer one, Integer other) {
      atomic(() -> moveWithin(this, one, other));
    }
  }

  /** {@code TMap.single}, which is also what its implicit conversion gives inside a block. */
  record Scala(scala.concurrent.stm.TMap.View<Integer, Object> map) implements Store {
    @Override
    public @Nullable Object get(Integer key) {
      return orNull(map.get(key));
    }

    @Override
    public void put(Integer key, Object value) {
      map.put(key, value);
    }

    @Override
    public @Nullable Object remove(Integer key) {
      return orNull(map.remove(key));
    }

    @Override
    public void move(Integer one, Integer other) {
      ScalaStm.atomic(txn -> moveWithin(this, one, other));
    }

    private static @Nullable Object orNull(Option<Object> option) {
      return option.isEmpty() ? null : option.get();
    }
  }

  /** Persistent maps in many refs: faster than one in one ref, which every write would share. */
  final class Striped implements Store {
    private static final int STRIPES = 4_096;

    private final Ref[] refs =
        Stream.generate(() -> new Ref(PersistentHashMap.EMPTY)).limit(STRIPES).toArray(Ref[]::new);

    private Ref refOf(Integer key) {
      return refs[key & (STRIPES - 1)];
    }

    private IPersistentMap mapOf(Integer key) {
      return (IPersistentMap) refOf(key).deref();
    }

    @Override
    public @Nullable Object get(Integer key) {
      return mapOf(key).valAt(key);
    }

    @Override
    public void put(Integer key, Object value) {
      Clojure.dosync(() -> refOf(key).set(mapOf(key).assoc(key, value)));
    }

    @Override
    public @Nullable Object remove(Integer key) {
      Object old = get(key);
      if (old != null) {
        Clojure.dosync(() -> refOf(key).set(mapOf(key).without(key)));
      }
      return old;
    }

    @Override
    public void move(Integer one, Integer other) {
      Clojure.dosync(() -> moveWithin(this, one, other));
    }
  }
}
