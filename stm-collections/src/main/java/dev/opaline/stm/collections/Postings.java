package dev.opaline.stm.collections;

import dev.opaline.stm.engine.Transaction;
import java.time.Instant;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** The content of one index, among the cells of its map. */
interface Postings {
  /** Fills an index that no other thread knows yet. */
  void build(List<Posting> all);

  Posting newPosting(long birth, Object key, Object value, Object attribute);

  /**
   * Whether the posting can stay for this attribute. An equal one that it has from the old value
   * may be changed once that has left the map, unless it is of a class that cannot change.
   */
  default boolean fits(Posting posting, Object attribute) {
    return attribute == posting.attribute
        || (isImmutable(posting.attribute) && attribute.equals(posting.attribute));
  }

  /** The order of each of these agrees with its {@code equals}. */
  private static boolean isImmutable(Object attribute) {
    return attribute instanceof String
        || attribute instanceof Long
        || attribute instanceof Integer
        || attribute instanceof Instant;
  }

  /** Returns the posting that is in the way, if there is one. It has then done nothing. */
  @Nullable Posting add(Transaction tx, Posting posting);

  void remove(Transaction tx, Posting posting);

  List<Posting> find(Transaction tx, Object attribute);
}
