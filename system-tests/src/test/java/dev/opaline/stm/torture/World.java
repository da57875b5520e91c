package dev.opaline.stm.torture;

import static dev.opaline.stm.Stm.requireWoven;

import dev.opaline.stm.Computation;
import dev.opaline.stm.ElidedLock;
import dev.opaline.stm.TCounter;
import dev.opaline.stm.TLong;
import dev.opaline.stm.TLongArray;
import dev.opaline.stm.TRef;
import dev.opaline.stm.annotations.Transactional;
import dev.opaline.stm.collections.TList;
import dev.opaline.stm.collections.TMap;
import dev.opaline.stm.collections.TSortedMap;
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

  final TMap<Integer, Long> map = new TMap<>(Map.of(0, 0L, 1, 0L));
  final TSortedMap<Integer, Long> sorted = new TSortedMap<>(map);
  final TList<Long> list = new TList<>(List.of(0L, 0L));

  /** The registers from this one on are files. */
  final int inMemory;

  World(FileSystem files) {
    requireWoven(Plain.class);

    TLongArray array = new TLongArray(2);
    Plain plain = new Plain();
    add(plain, () -> plain.first, value -> plain.first = value);
    add(plain, () -> plain.second, value -> plain.second = value);
    add(Plain.class, () -> Plain.shared, value -> Plain.shared = value);
    for (int i : List.of(0, 1)) {
      TLong number = new TLong();
      TRef<Long> ref = new TRef<>(0L);
      add(number, number::get, number::set);
      add(ref, ref::get, ref::set);
      add(array, () -> array.get(i), value -> array.set(i, value));
      add(map, () -> map.get(i), value -> map.put(i, value));
      add(sorted, () -> sorted.get(i), value -> sorted.put(i, value));
      add(list, () -> list.get(i), value -> list.set(i, value));
      add(plain.elements, () -> plain.elements[i], value -> plain.elements[i] = value);
    }
    inMemory = registers.size();
    for (Path file : List.of(files.getPath("a"), files.getPath("b"))) {
      add(
          null,
          () -> Long.parseLong(unchecked(() -> Files.readString(file))),
          value -> unchecked(() -> Files.writeString(file, "" + value)));
    }
    registers.forEach(register -> register.writer.accept(0));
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
