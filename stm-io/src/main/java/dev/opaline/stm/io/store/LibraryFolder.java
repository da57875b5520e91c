package dev.opaline.stm.io.store;

import static java.nio.file.LinkOption.NOFOLLOW_LINKS;

import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.file.AccessDeniedException;
import java.nio.file.FileSystemException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.PosixFileAttributeView;
import java.nio.file.attribute.PosixFileAttributes;
import java.nio.file.attribute.PosixFilePermissions;
import java.util.stream.Stream;

/** Sets up the library's own folder, so that the owner of the root can always open it. */
final class LibraryFolder {
  private LibraryFolder() {}

  static Path make(Path root, Disk disk) throws IOException {
    Path home = root.resolve(Store.HOME);
    if (Files.isSymbolicLink(home)) {
      throw new FileSystemException(home.toString(), null, "must be a folder, not a link");
    }
    disk.makeFolders(home);
    if (!Files.isWritable(home)) {
      throw new AccessDeniedException(
          home.toString(),
          null,
          "this user may not write the library's folder; change its owner, or open the folder once"
              + " as root, which gives it to the folder's owner");
    }
    if (isPosix(home) && Files.notExists(home.resolve(Journal.NAME), NOFOLLOW_LINKS)) {
      try {
        // The journal holds copies of files, whatever their own permissions.
        disk.setPermissions(home, PosixFilePermissions.fromString("rwx------"));
      } catch (FileSystemException e) {
        // The disk has no permissions, so its files have none to keep either.
      }
    }
    return home;
  }

  /** Gives all that another user, such as root, has made here to the owner of the root. */
  static void handToOwner(Path root, Path home) {
    if (!isPosix(home)) {
      return;
    }
    try (Stream<Path> all = Files.walk(home, 2)) {
      PosixFileAttributes wanted = Files.readAttributes(root, PosixFileAttributes.class);
      for (Path path : all.filter(each -> isOwnFile(home, each)).toList()) {
        var view = Files.getFileAttributeView(path, PosixFileAttributeView.class, NOFOLLOW_LINKS);
        if (!view.getOwner().equals(wanted.owner()) && hasOneName(path)) {
          view.setOwner(wanted.owner());
        }
      }
    } catch (IOException | UncheckedIOException e) {
      // Only root may do this, and only on a disk that has owners.
    }
  }

  /** Not a user's file that is parked here, or was moved among the kept ones. */
  private static boolean isOwnFile(Path home, Path path) {
    String name = home.relativize(path).toString();
    return name.matches("|lock|journal|kept|kept/index.txt|kept/[0-9]+-committed-.*");
  }

  /** A hard link could lead to any file of the system. */
  private static boolean hasOneName(Path path) throws IOException {
    return Files.isDirectory(path, NOFOLLOW_LINKS)
        || !(Mounts.unix(path, "nlink") instanceof Integer links)
        || links == 1;
  }

  private static boolean isPosix(Path path) {
    return path.getFileSystem().supportedFileAttributeViews().contains("posix");
  }
}
