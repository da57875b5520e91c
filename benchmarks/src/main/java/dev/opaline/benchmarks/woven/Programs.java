package dev.opaline.benchmarks.woven;

import static java.util.Objects.requireNonNull;

import dev.opaline.benchmarks.woven.plain.Counting;
import dev.opaline.benchmarks.woven.plain.Flooding;
import dev.opaline.benchmarks.woven.plain.Interest;
import dev.opaline.benchmarks.woven.plain.KMeans;
import dev.opaline.benchmarks.woven.plain.Reservations;
import dev.opaline.benchmarks.woven.plain.Shuffling;
import dev.opaline.benchmarks.woven.plain.Tallies;
import dev.opaline.benchmarks.woven.plain.Turning;
import dev.opaline.stm.Stm;
import dev.opaline.stm.weaver.ClassFolder;
import java.io.IOException;
import java.net.URISyntaxException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.stream.Stream;

/** Loads the programs of the {@code plain} package, as they are or from a woven copy. */
final class Programs extends ClassLoader {
  private static final Map<String, Class<? extends Program>> TYPES = new LinkedHashMap<>();

  static {
    TYPES.put("kMeans", KMeans.class);
    TYPES.put("reservations", Reservations.class);
    TYPES.put("counting", Counting.class);
    TYPES.put("countingInRows", Counting.InRows.class);
    TYPES.put("smallArrays", Tallies.class);
    TYPES.put("newObjects", Flooding.class);
    TYPES.put("longLogs", Interest.class);
    TYPES.put("loneWrites", Shuffling.class);
    TYPES.put("largeMethod", Turning.class);
  }

  static final List<String> NAMES = List.copyOf(TYPES.keySet());

  private static final String PACKAGE = KMeans.class.getPackageName();

  private final Map<String, byte[]> woven = new HashMap<>();

  private Programs() throws IOException, URISyntaxException {
    super(Programs.class.getClassLoader());
    Path original =
        Path.of(requireNonNull(KMeans.class.getResource("KMeans.class")).toURI()).getParent();
    Path root = Files.createTempDirectory("woven");
    Path copy = Files.createDirectories(root.resolve(PACKAGE.replace('.', '/')));
    List<Path> files;
    try (Stream<Path> all = Files.list(requireNonNull(original))) {
      files = all.map(Path::getFileName).toList();
    }
    for (Path file : files) {
      Files.copy(original.resolve(file), copy.resolve(file));
    }
    ClassFolder.weave(root, List.of(), List.of(PACKAGE + ".*"), System.err::println);
    for (Path file : files) {
      woven.put(
          PACKAGE + "." + file.toString().replace(".class", ""),
          Files.readAllBytes(copy.resolve(file)));
      Files.delete(copy.resolve(file));
    }
    for (Path folder = copy;
        folder != null && folder.startsWith(root);
        folder = folder.getParent()) {
      Files.delete(folder);
    }
  }

  static Program open(String name, boolean woven)
      throws IOException, URISyntaxException, ReflectiveOperationException {
    Class<?> type = requireNonNull(TYPES.get(name));
    if (woven) {
      type = new Programs().loadClass(type.getName());
      Stm.requireWoven(type);
    }
    return (Program) type.getConstructor().newInstance();
  }

  @Override
  protected synchronized Class<?> loadClass(String name, boolean resolve)
      throws ClassNotFoundException {
    byte[] bytes = woven.remove(name);
    return bytes != null
        ? defineClass(name, bytes, 0, bytes.length)
        : super.loadClass(name, resolve);
  }
}
