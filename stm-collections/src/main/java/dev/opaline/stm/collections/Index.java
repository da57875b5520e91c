package dev.opaline.stm.collections;

import static java.util.Objects.requireNonNull;

import dev.opaline.stm.engine.Cell;
import dev.opaline.stm.engine.CellGroup;
import dev.opaline.stm.engine.Signal;
import dev.opaline.stm.engine.Transaction;
import dev.opaline.stm.graph.Anatomy;
import dev.opaline.stm.waiting.Waits;
import java.util.List;
import java.util.Map;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/**
 * Finds the entries of a map by an attribute of their values; see {@link TMap#index}. It is always
 * in step with the map. A look-up is a read like any other: it is protected against entries that
 * come or go, and a block can wait for one.
 *
 * <pre>{@code
 * Index<String, Long, Booking> byCustomer = bookings.index(Booking::customer);
 * atomic(() -> await(byCustomer.get("ada").size() < 3));
 * }</pre>
 *
 * <p>Blocks do not conflict by adding or removing entries that share an attribute.
 *
 * @param <A> the type of the attributes
 * @param <K> the type of the map's keys
 * @param <V> the type of the map's values
 * @since 1.2
 */
public sealed class Index<A, K, V> permits SortedIndex {
  static {
    Anatomy.register(Index.class, new InGraph());
  }

  /** For holds and owners an index stands for its map. */
  private static final class InGraph extends Anatomy {
    @Override
    protected List<Cell> cells(Object index) {
      return List.of(requireNonNull(((Index<?, ?, ?>) index).map.group().root()));
    }

    @Override
    @SuppressWarnings("NullAway") // javac 17 hides the type annotations of another module
    protected @Nullable Object[] parts(Object index) {
      return new Object[] {((Index<?, ?, ?>) index).map};
    }

    @Override
    protected Draft draft(Object index) {
      throw uncopiable(
          index,
          "it would not follow the copy of its map; keep it out of the graph, and add a new index to the copy");
    }
  }

  private final AbstractTMap<K, V> map;
  private final Function<Object, @Nullable Object> function;
  private final Tracker tracker;

  /** Among the map's indexes. */
  private final int place;

  Index(
      AbstractTMap<K, V> map,
      Function<? super V, ? extends @Nullable A> attribute,
      Function<CellGroup, Postings> kind) {
    this.map = map;
    function = Steps.cast(requireNonNull(attribute));
    if (Transaction.running() != null) {
      throw new IllegalStateException(
          "An index cannot be added inside a block, which could not take it back; add it where the map is made, or in outside(...)");
    }
    Tracker joined = Tracker.join(map.group());
    try {
      place =
          joined.addIndex(tx -> build(tx, joined.indexes(tx), kind.apply(map.group()))).size() - 1;
    } catch (Throwable t) {
      joined.leave();
      throw t;
    }
    tracker = joined;
  }

  private IndexSet build(Transaction tx, @Nullable IndexSet earlier, Postings empty) {
    IndexSet.Member added = new IndexSet.Member(function, empty);
    return IndexSet.with(tx, map.group(), earlier, added, map.entrySet());
  }

  /** A new map of the entries whose values have this attribute; empty if there is none. */
  public Map<K, V> get(@Nullable A attribute) {
    return Steps.read(
        tx -> {
          Map<K, V> found = map.newPlainMap();
          if (attribute != null) {
            for (Posting posting : postings(tx).find(tx, attribute)) {
              found.put(Steps.cast(posting.key), Steps.cast(tx.read(posting)));
            }
          }
          return found;
        });
  }

  /** A snapshot that is older than the index builds one for itself. */
  final Postings postings(Transaction tx) {
    Tracker.enter(tx, map.group());
    IndexSet all = tracker.indexes(tx);
    if (all != null && place < all.size()) {
      return all.postings(place);
    }
    return Waits.RUNNER.callOf(tx).attachment(this, () -> buildForSnapshot(tx));
  }

  /** In its state a unique attribute may still repeat. An attempt that can write must not stay. */
  private Postings buildForSnapshot(Transaction tx) {
    if (!tx.isPureSnapshot()) {
      throw tx.raise(Signal.CONFLICT);
    }
    CellGroup group = map.group();
    Postings own =
        this instanceof SortedIndex ? new SortedPostings(group) : new GroupedPostings(group);
    return build(tx, null, own).postings(0);
  }
}
