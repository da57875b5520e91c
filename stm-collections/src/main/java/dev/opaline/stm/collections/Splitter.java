package dev.opaline.stm.collections;

import dev.opaline.stm.engine.Transaction;
import java.util.Comparator;
import java.util.List;
import java.util.SortedSet;
import java.util.Spliterator;
import java.util.Spliterators;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/**
 * The source of a collection's streams. Taken one element at a time it is the collection's
 * iterator, so a stream that stops early reads no more than it needs. Otherwise it works on a copy
 * of one consistent state, which the threads of a parallel stream can share. Inside a block it does
 * not split, since other threads would work outside the transaction.
 */
final class Splitter<E extends @Nullable Object> implements Spliterator<E> {
  private final AbstractTCollection<E> source;
  private final int characteristics;
  private @Nullable Spliterator<E> bound;

  Splitter(AbstractTCollection<E> source, int characteristics) {
    this.source = source;
    this.characteristics =
        characteristics | (source instanceof List<?> ? SIZED | SUBSIZED : NONNULL | CONCURRENT);
  }

  private Spliterator<E> bind(boolean lazily) {
    if (bound == null) {
      int kept = characteristics & ~(SORTED | CONCURRENT); // the parts know no comparator
      bound =
          lazily && (kept & SIZED) == 0 // a size must be of the same state as the elements
              ? Spliterators.spliteratorUnknownSize(source.iterator(), kept)
              : Spliterators.spliterator(source.toArray(), kept);
    }
    return bound;
  }

  @Override
  public boolean tryAdvance(Consumer<? super E> action) {
    return bind(true).tryAdvance(action);
  }

  @Override
  public void forEachRemaining(Consumer<? super E> action) {
    bind(false).forEachRemaining(action);
  }

  @Override
  public @Nullable Spliterator<E> trySplit() {
    return Transaction.running() != null ? null : bind(false).trySplit();
  }

  @Override
  public long estimateSize() {
    return bind(false).estimateSize();
  }

  @Override
  public int characteristics() {
    return characteristics;
  }

  @Override
  public @Nullable Comparator<? super E> getComparator() {
    if (source instanceof SortedSet<?> sorted) {
      return Steps.<@Nullable Comparator<? super E>>cast(sorted.comparator());
    }
    throw new IllegalStateException("The collection is not sorted");
  }
}
