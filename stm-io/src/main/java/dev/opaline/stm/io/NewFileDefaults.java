package dev.opaline.stm.io;

import static java.nio.file.StandardOpenOption.CREATE_NEW;
import static java.nio.file.StandardOpenOption.WRITE;
import static java.util.Objects.requireNonNull;

import dev.opaline.stm.io.store.FolderLock;
import dev.opaline.stm.io.store.Store;
import java.io.IOException;
import java.nio.file.FileSystems;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.PosixFileAttributes;
import java.nio.file.attribute.PosixFilePermission;
import java.nio.file.attribute.UserPrincipal;
import java.util.Set;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;

/**
 * What the operating system gives to a new file and a new folder. Java cannot ask for the umask, so
 * one of each is made and looked at.
 */
final class NewFileDefaults {
  private record Sample(PosixFileAttributes file, PosixFileAttributes folder) {}

  private final Store store;

  /** Null where there are no POSIX attributes. */
  private final @Nullable Sample fallback;

  private final boolean superuser;

  /** Null for as long as the disk has had no room for it. */
  private volatile @Nullable Sample sample;

  NewFileDefaults(Store store) throws IOException {
    this.store = store;
    fallback =
        store.root.getFileSystem().supportedFileAttributeViews().contains("posix")
            ? new Sample(read(FolderLock.fileIn(store.home)), read(store.home))
            : null;
    // A disk without owners shows all its files as one user's, so it is the process that counts.
    superuser =
        store.root.getFileSystem().equals(FileSystems.getDefault())
            && ProcessHandle.current()
                .info()
                .user()
                .orElse(System.getProperty("user.name", ""))
                .equals("root");
    if (fallback != null) {
      sample();
    }
  }

  private static PosixFileAttributes read(Path path) throws IOException {
    return Files.readAttributes(path, PosixFileAttributes.class);
  }

  private Sample sample() {
    Sample known = sample;
    if (known != null) {
      return known;
    }
    Path file = store.stagingPath();
    Path folder = store.stagingPath();
    try {
      store.disk.open(file, CREATE_NEW, WRITE).close();
      store.disk.makeFolder(folder);
      known = new Sample(read(file), read(folder));
      sample = known;
      return known;
    } catch (IOException e) {
      return requireNonNull(fallback); // nothing new can be committed at the moment anyway
    } finally {
      store.discard(file);
      store.discard(folder);
    }
  }

  boolean isPosix() {
    return fallback != null;
  }

  /** Null where there are no POSIX attributes. */
  @Nullable PosixFileAttributes of(boolean isFolder) {
    return !isPosix() ? null : isFolder ? sample().folder : sample().file;
  }

  /** Permissions bind nobody but an ordinary user. */
  boolean isSuperuser() {
    return superuser;
  }

  boolean isThisUser(UserPrincipal owner) {
    return owner.equals(sample().file.owner());
  }

  /** The requested permissions without those that the umask takes away. */
  Set<PosixFilePermission> masked(Set<PosixFilePermission> requested) {
    if (!isPosix()) {
      throw Unsupported.of("have POSIX permissions on this file system");
    }
    Set<PosixFilePermission> allowed = sample().folder.permissions();
    return requested.stream().filter(allowed::contains).collect(Collectors.toSet());
  }
}
