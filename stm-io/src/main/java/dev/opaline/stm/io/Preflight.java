package dev.opaline.stm.io;

import static java.nio.file.LinkOption.NOFOLLOW_LINKS;
import static java.nio.file.StandardOpenOption.CREATE_NEW;
import static java.nio.file.StandardOpenOption.WRITE;
import static java.util.Objects.requireNonNull;

import dev.opaline.stm.io.store.Disk;
import dev.opaline.stm.io.store.DiskProbes;
import dev.opaline.stm.io.store.Mounts;
import dev.opaline.stm.io.store.Store;
import java.io.Closeable;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.FileAlreadyExistsException;
import java.nio.file.FileSystemException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.FileTime;
import java.nio.file.attribute.PosixFileAttributes;
import java.nio.file.attribute.PosixFilePermission;
import java.nio.file.attribute.PosixFilePermissions;
import java.util.HashMap;
import java.util.Map;
import java.util.Set;

/**
 * Tries out, before the commit point and on the disk in question, what only that disk can tell: a
 * name, whether one more file fits, permissions, a time or a size. Each method takes the nearest
 * existing folder, and the path to name in a refusal.
 */
final class Preflight implements Closeable {
  private final Store store;
  private final Disk disk;

  /** By the folder that they lie in. */
  private final Map<Path, DiskProbes.Folder> folders = new HashMap<>();

  /** For each disk, the folder that its probes lie in. */
  private final Map<Object, Path> places = new HashMap<>();

  private int made;

  private interface Attempt {
    void on(Path file) throws IOException;
  }

  Preflight(Store store) {
    this.store = store;
    disk = store.disk;
  }

  private Path folderIn(Path place) throws IOException {
    DiskProbes.Folder folder = folders.get(place);
    if (folder == null) {
      folder = store.probes.folderIn(place);
      folders.put(place, folder);
    }
    return folder.path;
  }

  private Path placeFor(Path ground) throws IOException {
    if (ground.equals(store.root)) {
      return store.home;
    }
    if (places.isEmpty()) {
      places.put(Mounts.deviceOf(store.home), store.home);
    }
    return places.computeIfAbsent(Mounts.deviceOf(ground), device -> ground);
  }

  /** Makes a file of this name, which stays until the end, so that the disk must hold them all. */
  void name(Path ground, Path shown) throws IOException {
    try {
      Path folder = folderIn(placeFor(ground));
      try {
        disk.open(folder.resolve(requireNonNull(shown.getFileName())), CREATE_NEW, WRITE).close();
      } catch (FileAlreadyExistsException triedBefore) {
        newFile(folder);
      }
    } catch (FileSystemException e) {
      throw refusal(shown, "The disk cannot make it", e);
    }
  }

  void permissions(Path ground, Path shown, Set<PosixFilePermission> wanted) throws IOException {
    onNewFile(
        ground,
        shown,
        "The disk refuses its permissions",
        file -> disk.setPermissions(file, wanted));
  }

  void time(Path ground, Path shown, FileTime wanted) throws IOException {
    onNewFile(ground, shown, "The disk refuses its time", file -> disk.setTime(file, wanted));
  }

  /** A write far past the end may exceed a limit, or take room on a disk that has no holes. */
  void size(Path ground, Path shown, long size) throws IOException {
    onNewFile(
        ground,
        shown,
        "It cannot be " + size + " bytes long",
        file -> {
          try (Disk.Handle handle = disk.open(file, WRITE)) {
            handle.write(ByteBuffer.allocate(1), size - 1);
          }
        });
  }

  private void onNewFile(Path ground, Path shown, String what, Attempt attempt) throws IOException {
    Path place = placeFor(ground);
    if (!Files.isWritable(place)) {
      places.values().remove(place);
      return; // only the file itself could tell
    }
    try {
      Path file = newFile(folderIn(place));
      attempt.on(file);
      disk.delete(file);
    } catch (IOException e) {
      throw refusal(shown, what, e);
    }
  }

  /**
   * Whether a file that was made in the library's folder has the access that a new one here gets.
   * Java cannot read an inherited access list, but that can only matter where the group's rights,
   * which bound its entries, differ from everyone's.
   */
  boolean inheritsAlike(Path ground, Path staged) throws IOException {
    if (!staged.getFileSystem().supportedFileAttributeViews().contains("posix")) {
      return !staged.getFileSystem().supportedFileAttributeViews().contains("acl");
    }
    PosixFileAttributes here = posix(newFile(folderIn(ground)));
    PosixFileAttributes there = posix(staged);
    String mode = PosixFilePermissions.toString(here.permissions());
    return here.group().equals(there.group())
        && here.permissions().equals(there.permissions())
        && mode.substring(3, 6).equals(mode.substring(6));
  }

  private static PosixFileAttributes posix(Path file) throws IOException {
    return Files.readAttributes(file, PosixFileAttributes.class, NOFOLLOW_LINKS);
  }

  private Path newFile(Path folder) throws IOException {
    while (true) {
      Path file = folder.resolve("probe-" + made++);
      try {
        disk.open(file, CREATE_NEW, WRITE).close();
        return file;
      } catch (FileAlreadyExistsException e) {
        // The commit has a file of that name.
      }
    }
  }

  private static FileSystemException refusal(Path shown, String what, IOException cause) {
    String reason =
        cause instanceof FileSystemException known ? known.getReason() : cause.getMessage();
    FileSystemException refusal =
        Refusals.of(
            shown, what + ": " + (reason != null ? reason : cause.getClass().getSimpleName()));
    refusal.initCause(cause);
    return refusal;
  }

  @Override
  public void close() throws IOException {
    IOException failure = null;
    for (DiskProbes.Folder folder : folders.values()) {
      try {
        folder.close();
      } catch (IOException e) {
        failure = e;
      }
    }
    if (failure != null) {
      throw failure;
    }
  }
}
