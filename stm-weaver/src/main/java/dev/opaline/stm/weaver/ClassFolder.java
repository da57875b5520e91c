package dev.opaline.stm.weaver;

import java.io.File;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.net.URL;
import java.net.URLClassLoader;
import java.nio.file.FileVisitOption;
import java.nio.file.Files;
import java.nio.file.NotDirectoryException;
import java.nio.file.Path;
import java.nio.file.StandardCopyOption;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.function.Consumer;
import java.util.function.Predicate;
import java.util.stream.Stream;

/** Weaves a folder of compiled classes in place: the way in for build tools. */
public final class ClassFolder {
  private ClassFolder() {}

  /**
   * Weaves the classes below {@code folder}, and returns how many it has changed. A second run
   * changes none. If any class cannot be woven, no file is changed.
   *
   * @param classPath the jars and folders that the classes were compiled against
   * @param include patterns of the classes in the folder that count as {@code @Transactional}, such
   *     as {@code com.acme.*}
   * @throws WeavingException if a class cannot be woven
   * @throws IllegalArgumentException if a pattern is malformed
   */
  public static int weave(
      Path folder, List<Path> classPath, List<String> include, Consumer<String> warnings)
      throws IOException {
    Includes includes = new Includes(include);
    if (!Files.isDirectory(folder)) {
      throw new NotDirectoryException(folder.toString());
    }
    List<URL> urls = new ArrayList<>(List.of(folder.toUri().toURL()));
    for (Path entry : classPath) {
      urls.add(entry.toUri().toURL());
    }
    Map<Path, byte[]> woven;
    try (URLClassLoader loader =
        new URLClassLoader(urls.toArray(URL[]::new), ClassLoader.getPlatformClassLoader())) {
      Predicate<String> included =
          name ->
              !include.isEmpty()
                  && Files.exists(folder.resolve(name + ".class"))
                  && includes.test(name);
      woven = weaveAll(folder, new Weaver(loader, included, warnings));
    }
    // A build weaves its tests apart, with the same patterns.
    for (Path entry : includes.warnings(false).isEmpty() ? List.<Path>of() : classPath) {
      for (Path file : Files.isDirectory(entry) ? classFilesIn(entry) : List.<Path>of()) {
        includes.meet(
            entry
                .relativize(file)
                .toString()
                .replace(File.separatorChar, '/')
                .replaceAll("\\.class$", ""));
      }
    }
    includes.warnings(true).forEach(warnings);
    includes.warnings(false).forEach(warnings);
    for (Map.Entry<Path, byte[]> each : woven.entrySet()) {
      replace(each.getKey().toRealPath(), each.getValue());
    }
    return woven.size();
  }

  private static List<Path> classFilesIn(Path folder) throws IOException {
    try (Stream<Path> all = Files.walk(folder, FileVisitOption.FOLLOW_LINKS)) {
      return all.filter(ClassFolder::isClassFile).sorted().toList();
    } catch (UncheckedIOException e) {
      throw e.getCause();
    }
  }

  private static Map<Path, byte[]> weaveAll(Path folder, Weaver weaver) throws IOException {
    Map<Path, byte[]> woven = new LinkedHashMap<>();
    Set<String> failures = new LinkedHashSet<>();
    for (Path file : classFilesIn(folder)) {
      try {
        Weaver.Result result = weaver.weave(file.toString(), Files.readAllBytes(file));
        if (result != null) {
          woven.put(file, result.bytes());
        }
      } catch (WeavingException e) {
        failures.add(e.getMessage());
      }
    }
    if (!failures.isEmpty()) {
      throw new WeavingException(String.join(System.lineSeparator(), failures));
    }
    return woven;
  }

  /** No class has a name that starts with a dot; macOS gives such names to its metadata. */
  private static boolean isClassFile(Path file) {
    String name = String.valueOf(file.getFileName());
    return name.endsWith(".class") && !name.startsWith(".") && Files.isRegularFile(file);
  }

  /** So that a build that is stopped leaves no half-written class. */
  private static void replace(Path file, byte[] bytes) throws IOException {
    Path fresh = file.resolveSibling("." + file.getFileName() + ".woven");
    try {
      Files.write(fresh, bytes);
      Files.move(fresh, file, StandardCopyOption.ATOMIC_MOVE);
    } finally {
      Files.deleteIfExists(fresh);
    }
  }
}
