package dev.opaline.stm.collections;

import java.util.List;
import java.util.Map;

/**
 * What leads from one consistent state of a {@link Feed}'s maps to a later one.
 *
 * @since 1.2
 */
public final class Delta {
  private final List<AbstractTMap<?, ?>> maps;
  private final List<List<Update<Object, Object>>> updates;
  private final long commits;

  Delta(List<AbstractTMap<?, ?>> maps, List<List<Update<Object, Object>>> updates, long commits) {
    this.maps = maps;
    this.updates = updates;
    this.commits = commits;
  }

  /**
   * One update for each key of this map that has changed. The list cannot be modified.
   *
   * @throws IllegalArgumentException if it is none of the feed's maps
   */
  @SuppressWarnings("ReferenceEquality") // two empty maps are equal
  public <K, V> List<Update<K, V>> of(Map<K, V> map) {
    for (int i = 0; i < maps.size(); i++) {
      if (maps.get(i) == map) {
        return Steps.cast(updates.get(i));
      }
    }
    throw new IllegalArgumentException(
        "This map is not in the feed; pass one of those that Feed.of was given");
  }

  /** How many commits it covers: 0 for the first delta, and more than 1 if some were merged. */
  public long commits() {
    return commits;
  }

  /** Shows the number of commits, and each map's updates. */
  @Override
  public String toString() {
    return "Delta[commits=" + commits + ", updates=" + updates + "]";
  }
}
