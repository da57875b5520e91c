package dev.opaline.stm.torture;

import static dev.opaline.stm.Stm.requireWoven;

import dev.opaline.stm.Computation;
import dev.opaline.stm.ElidedLock;
import dev.opaline.stm.TCounter;
import dev.opaline.stm.TLong;
import dev.opaline.stm.TLongArray;
import dev.opaline.stm.TRef;
import dev.opaline.stm.annotations.Transactional;
import dev.opaline.stm.collections.Index;
import dev.opaline.stm.collections.SortedIndex;
import dev.opaline.stm.collections.TList;
import dev.opaline.stm.collections.TMap;
import dev.opaline.stm.collections.TSortedMap;
import dev.opaline.stm.store.TStore;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.file.FileSystem;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.function.LongConsumer;
import java.util.function.LongSupplier;

/**
 * Registers of every transactional kind, each holding the number of the attempt that wrote it last.
 */
final class World {
  /**
   * One value.
   *
   * @param object what a hold must take to cover it; null for a file
   */
  record Register(Object object, LongSupplier reader, LongConsumer writer) {}

  @Transactional
  private static final class Plain {
    static long shared;
    long first;
    Long second = 0L;
    final long[] elements = new long[2];
  }

  final List<Register> registers = new ArrayList<>();
  final ElidedLock lock = new ElidedLock();

  /** Only ever added to, by every block that commits. */
  final TCounter commits = new TCounter();

  final TMap<Integer, Long> map;
  final TSortedMap<Integer, Long> sorted;

  /** How many commits have added to the counter. */
  long counted;

  final TList<Long> list = new TList<>(List.of(0L, 0L));

  /** The registers from this one on are files. */
  final int inMemory;

  /** A value that is read only through an index. */
  record Tagged(int tag, long value) {}

  /**
   * It has files, or else keeps its maps and refs in a store; one transaction cannot change both.
   */
  World(FileSystem files, TStore store) {
    requireWoven(Plain.class);
    map = store == null ? new TMap<>() : store.map("map", Integer.class, Long.class);
    sorted =
        store == null ? new TSortedMap<>() : store.sortedMap("sorted", Integer.class, Long.class);
    TMap<Integer, Tagged> tagged =
        store == null ? new TMap<>() : store.map("tagged", Integer.class, Tagged.class);
    Index<Integer, Integer, Tagged> byTag = tagged.index(Tagged::tag);
    SortedIndex<Long, Integer, Tagged> byValue =
        tagged.sortedIndex(entry -> entry.tag == 0 ? null : entry.value);
    add(tagged, () -> byTag.get(0).get(0).value, value -> tagged.put(0, new Tagged(0, value)));
    add(
        tagged,
        () -> byValue.first().getValue().value,
        value -> tagged.put(1, new Tagged(1, value)));

    TLongArray array = new TLongArray(2);
    Plain plain = new Plain();
    add(plain, () -> plain.first, value -> plain.first = value);
    add(plain, () -> plain.second, value -> plain.second = value);
    add(Plain.class, () -> Plain.shared, value -> Plain.shared = value);
    for (int i : List.of(0, 1)) {
      TLong number = store == null ? new TLong() : store.number("number" + i, 0);
      TRef<Long> ref = store == null ? new TRef<>(0L) : store.ref("ref" + i, Long.class, 0L);
      add(number, number::get, number::set);
      add(ref, ref::get, ref::set);
      add(array, () -> array.get(i), value -> array.set(i, value));
      add(map, () -> map.get(i), value -> map.put(i, value));
      add(sorted, () -> sorted.get(i), value -> sorted.put(i, value));
      add(list, () -> list.get(i), value -> list.set(i, value));
      add(plain.elements, () -> plain.elements[i], value -> plain.elements[i] = value);
    }
    inMemory = registers.size();
    for (Path file :
        store == null ? List.of(files.getPath("a"), files.getPath("b")) : List.<Path>of()) {
      add(
          null,
          () -> Long.parseLong(unchecked(() -> Files.readString(file))),
          value -> unchecked(() -> Files.writeString(file, "" + value)));
    }
  }

  World zeroed() {
    registers.forEach(register -> register.writer.accept(0));
    return this;
  }

  /** The values of the registers that a store could keep. */
  List<Long> storableValues() {
    return registers.stream()
        .filter(
            register ->
                register.object instanceof Map
                    || register.object instanceof TLong
                    || register.object instanceof TRef)
        .map(register -> register.reader.getAsLong())
        .toList();
  }

  private void add(Object object, LongSupplier reader, LongConsumer writer) {
    registers.add(new Register(object, reader, writer));
  }

  private static <R> R unchecked(Computation<R, IOException> call) {
    try {
      return call.compute();
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }

  /** Makes the collections grow and shrink around their registers. */
  void churn(int key, boolean growing) {
    for (Map<Integer, Long> each : List.of(map, sorted)) {
      each.compute(2 + key, (same, old) -> growing ? 0L : null);
    }
    if (growing && list.size() < 100) {
      list.add(0L);
    } else if (list.size() > 2) {
      list.removeLast();
    }
  }

  long[] values() {
    return registers.stream().mapToLong(register -> register.reader.getAsLong()).toArray();
  }
}
