package dev.opaline.stm.store;

import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** What a name stands for. */
enum Kind {
  MAP('m', "map"),
  SORTED_MAP('o', "sortedMap"),
  SET('s', "set"),
  QUEUE('q', "queue"),
  REF('r', "ref"),
  NUMBER('n', "number");

  /** How it is stored. */
  final byte letter;

  /** The method of {@link TStore} that gives it. */
  final String method;

  Kind(char letter, String method) {
    this.letter = (byte) letter;
    this.method = method;
  }

  static @Nullable Kind of(byte[] stored) {
    return Stream.of(values())
        .filter(kind -> stored.length == 1 && stored[0] == kind.letter)
        .findFirst()
        .orElse(null);
  }

  /** Whether its keys are the user's, so that only the user's classes can tell them apart. */
  boolean hasUsersKeys() {
    return this == MAP || this == SORTED_MAP || this == SET;
  }
}
