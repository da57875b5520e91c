package dev.opaline.stm.histories;

import static dev.opaline.stm.Stm.atomic;
import static dev.opaline.stm.Stm.readOnly;

import dev.opaline.stm.TArray;
import dev.opaline.stm.TRef;
import dev.opaline.stm.collections.TMap;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.function.Consumer;
import java.util.function.Supplier;
import java.util.stream.IntStream;

/**
 * A place that holds a version, in one of the library's objects.
 *
 * @param holder the object to take a hold on
 */
record Register(Object holder, Supplier<Version> reader, Consumer<Version> writer) {
  private static final int PLACES = 4;

  /** The n-th write of a variable. */
  record Version(Run by, int n) {
    static final Version FIRST = new Version(null, 0);
  }

  static Register in(TRef<Version> ref) {
    return new Register(ref, ref::get, ref::set);
  }

  static Register in(TArray<Version> array) {
    return new Register(array, () -> array.get(0), version -> array.set(0, version));
  }

  /** The key is absent at first, and then stays. */
  static Register in(TMap<Integer, Version> map, int key) {
    return new Register(map, () -> map.get(key), version -> map.put(key, version));
  }

  /** Each write removes one key and inserts another, and a read looks for all of them. */
  static Register movingAmongKeys(Map<Integer, Version> map) {
    map.put(0, Version.FIRST);
    return new Register(
        map,
        () ->
            readOnly(
                () ->
                    only(
                        IntStream.range(0, PLACES)
                            .mapToObj(map::get)
                            .filter(Objects::nonNull)
                            .toList())),
        version ->
            atomic(
                () -> {
                  map.remove((version.n - 1) % PLACES);
                  map.put(version.n % PLACES, version);
                }));
  }

  /** The version lies in the key itself, which a read finds by going through the map. */
  static Register inAKey() {
    TMap<Carrier, Integer> map = new TMap<>(Map.of(new Carrier(Version.FIRST), 0));
    return new Register(
        map,
        () -> {
          Map.Entry<Carrier, Integer> entry = only(new ArrayList<>(map.entrySet()));
          if (entry.getKey().version.n != entry.getValue()) {
            throw new AssertionError("A key was seen with another's value");
          }
          return entry.getKey().version;
        },
        version ->
            atomic(
                () -> {
                  if (version.n % 7 == 0) {
                    map.clear();
                  } else {
                    map.remove(new Carrier(new Version(null, version.n - 1)));
                  }
                  map.put(new Carrier(version), version.n);
                }));
  }

  /** Two versions in a row are equal keys, and four have one hash code. */
  private record Carrier(Version version) {
    @Override
    public boolean equals(Object other) {
      return other instanceof Carrier carrier && carrier.version.n / 2 == version.n / 2;
    }

    @Override
    public int hashCode() {
      return version.n / 4;
    }
  }

  private static <T> T only(List<T> found) {
    if (found.size() != 1) {
      throw new AssertionError("A map was seen with " + found.size() + " keys, and always has one");
    }
    return found.get(0);
  }
}
