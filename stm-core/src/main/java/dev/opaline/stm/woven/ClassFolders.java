package dev.opaline.stm.woven;

import java.io.File;
import java.io.IOException;
import java.lang.ref.SoftReference;
import java.net.URISyntaxException;
import java.nio.file.Files;
import java.nio.file.LinkOption;
import java.nio.file.Path;
import java.security.CodeSource;
import java.util.ArrayList;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;

/**
 * Reads the folders of class files that a program runs from. Jars are left out: no IDE changes one.
 */
final class ClassFolders {
  private static final Map<Path, SoftReference<List<ConstantPool>>> READ =
      new ConcurrentHashMap<>();

  private ClassFolders() {}

  /** The files in the class's own folder, and in each of the class path and the module path. */
  static List<List<ConstantPool>> around(Class<?> type) {
    Set<Path> folders = new LinkedHashSet<>();
    CodeSource source = type.getProtectionDomain().getCodeSource();
    try {
      if (source != null
          && source.getLocation() != null
          && source.getLocation().getProtocol().equals("file")) {
        folders.add(Path.of(source.getLocation().toURI()));
      }
    } catch (URISyntaxException | IllegalArgumentException noPath) {
      // The class path may still have it.
    }
    for (String property : List.of("java.class.path", "jdk.module.path")) {
      for (String entry : System.getProperty(property, "").split(File.pathSeparator, -1)) {
        // IDEs and build tools give absolute paths. "." may be a home folder, with all that is in
        // it.
        if (new File(entry).isAbsolute() && new File(entry).isDirectory()) {
          folders.add(Path.of(entry).normalize());
        }
      }
    }
    return folders.stream().filter(Files::isDirectory).map(ClassFolders::filesIn).toList();
  }

  private static List<ConstantPool> filesIn(Path folder) {
    SoftReference<List<ConstantPool>> known = READ.get(folder);
    List<ConstantPool> files = known == null ? null : known.get();
    if (files == null) {
      files = new ArrayList<>();
      collect(folder.toFile(), "", files);
      READ.put(folder, new SoftReference<>(files));
    }
    return files;
  }

  /** Only a file that lies where its name says can be loaded from this folder. */
  private static void collect(File folder, String prefix, List<ConstantPool> files) {
    File[] entries = folder.listFiles();
    for (File entry : entries == null ? new File[0] : entries) {
      String name = prefix + entry.getName();
      if (name.endsWith(".class") && entry.isFile()) {
        try {
          ConstantPool file = ConstantPool.read(Files.readAllBytes(entry.toPath()));
          if (name.equals(file.name() + ".class")) {
            files.add(file);
          }
        } catch (IOException | RuntimeException unreadable) {
          // It cannot be loaded either.
        }
      } else if (mayBePackage(entry)) {
        collect(entry, name + ".", files);
      }
    }
  }

  private static boolean mayBePackage(File entry) {
    return entry.getName().chars().allMatch(Character::isJavaIdentifierPart)
        && Files.isDirectory(entry.toPath(), LinkOption.NOFOLLOW_LINKS);
  }
}
