package dev.opaline.stm.io;

import static java.nio.file.StandardOpenOption.CREATE_NEW;
import static java.nio.file.StandardOpenOption.WRITE;

import dev.opaline.stm.io.store.Store;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.PosixFileAttributes;
import java.nio.file.attribute.PosixFilePermission;
import java.util.Set;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;

/**
 * What the operating system gives to a new file and a new folder. Java cannot ask for the umask, so
 * one of each is made and looked at.
 *
 * @param file null where there are no POSIX attributes
 */
record Defaults(@Nullable PosixFileAttributes file, @Nullable PosixFileAttributes folder) {
  static Defaults probe(Store store) throws IOException {
    if (!store.root.getFileSystem().supportedFileAttributeViews().contains("posix")) {
      return new Defaults(null, null);
    }
    Path file = store.stagingPath();
    Path folder = store.stagingPath();
    try {
      store.disk.open(file, CREATE_NEW, WRITE).close();
      store.disk.makeFolder(folder);
      return new Defaults(
          Files.readAttributes(file, PosixFileAttributes.class),
          Files.readAttributes(folder, PosixFileAttributes.class));
    } finally {
      store.discard(file);
      store.discard(folder);
    }
  }

  boolean isPosix() {
    return file != null;
  }

  /** Permissions bind nobody but an ordinary user. */
  boolean isSuperuser() {
    return file != null && file.owner().getName().equals("root");
  }

  /** The requested permissions without those that the umask takes away. */
  Set<PosixFilePermission> masked(Set<PosixFilePermission> requested) {
    if (folder == null) {
      throw Unsupported.of("have POSIX permissions on this file system");
    }
    return requested.stream().filter(folder.permissions()::contains).collect(Collectors.toSet());
  }
}
