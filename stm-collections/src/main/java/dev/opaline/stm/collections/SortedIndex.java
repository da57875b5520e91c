package dev.opaline.stm.collections;

import static java.util.Objects.requireNonNull;

import dev.opaline.stm.engine.Transaction;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/**
 * An {@link Index} in the natural order of its attributes; see {@link TMap#sortedIndex}. Entries
 * with equal attributes come oldest first, but a new value may move an entry behind the others.
 *
 * <p>A look-up conflicts with entries that come or go among its neighbours, up to 16 on each side.
 *
 * @param <A> the type of the attributes
 * @param <K> the type of the map's keys
 * @param <V> the type of the map's values
 * @since 1.2
 */
public final class SortedIndex<A, K, V> extends Index<A, K, V> {
  SortedIndex(AbstractTMap<K, V> map, Function<? super V, ? extends @Nullable A> attribute) {
    super(map, attribute, SortedPostings::new);
  }

  /** A copy of the entry with the least attribute; null if there is none. */
  public Map.@Nullable Entry<K, V> first() {
    List<Map.Entry<K, V>> found = Steps.read(tx -> entriesOf(tx, sorted(tx).first(tx)));
    return found.isEmpty() ? null : found.get(0);
  }

  /**
   * A new list of the entries whose attributes lie from {@code from}, inclusive, to {@code to},
   * exclusive, in order.
   *
   * @throws IllegalArgumentException if {@code from} is greater than {@code to}
   */
  public List<Map.Entry<K, V>> range(A from, A to) {
    if (Tree.NATURAL.compare(requireNonNull(from), requireNonNull(to)) > 0) {
      throw new IllegalArgumentException(
          "The range from " + from + " to " + to + " runs backwards; pass the lesser bound first");
    }
    return Steps.read(tx -> entriesOf(tx, sorted(tx).range(tx, from, to)));
  }

  private SortedPostings sorted(Transaction tx) {
    return (SortedPostings) postings(tx);
  }

  private List<Map.Entry<K, V>> entriesOf(Transaction tx, List<Posting> postings) {
    List<Map.Entry<K, V>> entries = new ArrayList<>(postings.size());
    for (Posting posting : postings) {
      entries.add(Map.entry(Steps.<K>cast(posting.key), Steps.<V>cast(tx.read(posting))));
    }
    return entries;
  }
}
