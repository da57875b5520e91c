package dev.opaline.benchmarks.programs;

import java.util.List;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;

/** The keys of one table: the numbers from 0, or a string for each of them. */
final class Keys {
  private final int count;
  private final String @Nullable [] strings;

  Keys(String prefix, int count, boolean areStrings) {
    this.count = count;
    strings =
        areStrings
            ? IntStream.range(0, count).mapToObj(id -> prefix + id * 7919L).toArray(String[]::new)
            : null;
  }

  int count() {
    return count;
  }

  /** The key as a request has it. */
  Object of(int id) {
    return strings == null ? Integer.valueOf(id) : strings[id];
  }

  /** An equal key to fill a table with: a request seldom has the very object that was stored. */
  Object copyOf(int id) {
    return strings == null ? Integer.valueOf(id) : String.valueOf(strings[id].toCharArray());
  }

  List<Object> copies() {
    return IntStream.range(0, count).mapToObj(this::copyOf).toList();
  }
}
