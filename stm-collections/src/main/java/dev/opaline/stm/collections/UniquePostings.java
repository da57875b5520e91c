package dev.opaline.stm.collections;

import dev.opaline.stm.engine.CellGroup;
import dev.opaline.stm.engine.Transaction;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/** A table from each attribute to its one posting. Two blocks that want the same do conflict. */
final class UniquePostings implements Postings {
  private final CellGroup group;
  private HashTable table;

  UniquePostings(CellGroup group) {
    this.group = group;
    table = HashTable.partOf(group, List.of());
  }

  static IllegalArgumentException refusal(Posting first, Posting second) {
    return new IllegalArgumentException(
        "The keys %s and %s cannot both have the attribute %s of a unique index; change or remove one of them"
            .formatted(first.key, second.key, second.attribute));
  }

  @Override
  public void build(List<Posting> all) {
    Map<Object, Posting> byAttribute = new HashMap<>();
    for (Posting posting : all) {
      Posting other = byAttribute.put(posting.attribute, posting);
      if (other != null) {
        throw refusal(other, posting);
      }
    }
    table = HashTable.partOf(group, List.copyOf(byAttribute.entrySet()));
  }

  @Override
  public Posting newPosting(long birth, Object key, Object value, Object attribute) {
    return new Posting(group, birth, key, value, attribute, HashTable.hash(attribute));
  }

  @Override
  public @Nullable Posting add(Transaction tx, Posting posting) {
    Posting other = (Posting) table.getForUpdate(tx, posting.attribute);
    if (other == null) {
      table.put(tx, posting.attribute, posting);
    }
    return other;
  }

  @Override
  public void remove(Transaction tx, Posting posting) {
    table.removeValue(tx, posting.hash(), each -> each == posting);
  }

  @Override
  public List<Posting> find(Transaction tx, Object attribute) {
    return table.get(tx, attribute) instanceof Posting only ? List.of(only) : List.of();
  }
}
