package dev.opaline.benchmarks.programs;

import dev.opaline.benchmarks.peers.ScalaStm;
import java.util.Comparator;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;
import scala.Option;
import scala.collection.immutable.TreeMap;
import scala.concurrent.stm.InTxn;
import scala.concurrent.stm.Ref;
import scala.concurrent.stm.Ref$;
import scala.concurrent.stm.TMap;
import scala.concurrent.stm.TMap$;
import scala.math.Ordering$;
import scala.reflect.ClassManifestFactory$;

/**
 * ScalaSTM's own hash map, with the transaction passed by hand. It has no other collections, so the
 * sorted map is an immutable one in a ref, and the queue is a linked list with a ref for each end.
 */
final class ScalaToolkit implements Toolkit<InTxn> {
  private final Ref<Object> count = refTo(0L);

  @Override
  public <R> R atomic(Function<InTxn, R> block) {
    return ScalaStm.atomic(block::apply);
  }

  @SuppressWarnings("unchecked") // the manifest only says that the value is no primitive
  private static <V extends @Nullable Object> Ref<V> refTo(V value) {
    return (Ref<V>) Ref$.MODULE$.<Object>apply(value, ClassManifestFactory$.MODULE$.Object());
  }

  private static <V> @Nullable V orNull(Option<V> option) {
    return option.isEmpty() ? null : option.get();
  }

  @Override
  public <V> Table<InTxn, V> newTable(Keys keys) {
    TMap<Object, V> map = TMap$.MODULE$.empty();
    return new Table<>() {
      @Override
      public @Nullable V get(InTxn tx, Object key) {
        return orNull(map.get(key, tx));
      }

      @Override
      public void put(InTxn tx, Object key, V value) {
        map.put(key, value, tx);
      }

      @Override
      public @Nullable V remove(InTxn tx, Object key) {
        return orNull(map.remove(key, tx));
      }
    };
  }

  @Override
  public <V> Ranking<InTxn, V> newRanking() {
    Ref<TreeMap<Long, V>> ref =
        refTo(
            new TreeMap<>(Ordering$.MODULE$.comparatorToOrdering(Comparator.<Long>naturalOrder())));
    return new Ranking<>() {
      @Override
      public @Nullable V first(InTxn tx) {
        TreeMap<Long, V> map = ref.get(tx);
        return map.isEmpty() ? null : map.head()._2();
      }

      @Override
      public void put(InTxn tx, Long key, V value) {
        ref.transform(map -> map.updated(key, value), tx);
      }

      @Override
      public @Nullable V remove(InTxn tx, Long key) {
        TreeMap<Long, V> map = ref.get(tx);
        V old = orNull(map.get(key));
        if (old != null) {
          ref.set(map.removed(key), tx);
        }
        return old;
      }
    };
  }

  private record Link<E>(@Nullable E element, Ref<@Nullable Link<E>> next) {
    Link(@Nullable E element) {
      this(element, ScalaToolkit.<@Nullable Link<E>>refTo(null));
    }
  }

  @Override
  public <E> Fifo<InTxn, E> newFifo() {
    Link<E> start = new Link<>(null);
    Ref<Link<E>> head = refTo(start);
    Ref<Link<E>> tail = refTo(start);
    return new Fifo<>() {
      @Override
      public void offer(InTxn tx, E element) {
        Link<E> link = new Link<>(element);
        tail.swap(link, tx).next().set(link, tx);
      }

      @Override
      public @Nullable E poll(InTxn tx) {
        Link<E> first = head.get(tx).next().get(tx);
        if (first == null) {
          return null;
        }
        head.set(first, tx);
        return first.element();
      }
    };
  }

  @Override
  public void runOtherBlocks() {
    ScalaStm.atomic(outer -> ScalaStm.atomic(inner -> count.swap(count.get(inner), inner)));
    count.single().transform(value -> (Long) value + 1);
  }
}
