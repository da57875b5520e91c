package dev.opaline.stm.io;

import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.PosixFilePermission;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.Set;
import java.util.TreeMap;
import java.util.function.Consumer;
import java.util.stream.Stream;

/**
 * A disk that can show what a loss of power might leave. Each change that was not synced is kept,
 * dropped or torn at random. A rename is atomic, and is safe once both its folders are synced.
 */
public final class PowerDisk extends WatchedDisk {
  /** A file or folder; in an image, with what it holds there. */
  private static final class Inode {
    final boolean folder;
    final Map<String, Inode> entries = new TreeMap<>();
    final Set<PosixFilePermission> firstPermissions;
    Set<PosixFilePermission> permissions;
    byte[] bytes = {};

    Inode(Path path) {
      folder = Files.isDirectory(path);
      try {
        firstPermissions = Files.getPosixFilePermissions(path);
      } catch (IOException e) {
        throw new UncheckedIOException(e);
      }
    }
  }

  /** The effect gets a source of randomness if it is to be torn, and else null. */
  private record Event(Set<Inode> awaitingSync, Consumer<Random> effect) {}

  private final Path root;
  private final List<Inode> inodes = new ArrayList<>();
  private final List<Event> history = new ArrayList<>();
  private final Map<Path, Inode> live = new HashMap<>();

  /** All that is in the folder now counts as durable. */
  public PowerDisk(Path root) throws IOException {
    this.root = root.toRealPath();
    try (Stream<Path> all = Files.walk(this.root)) {
      for (Path path : all.toList()) {
        Inode inode = identify(path);
        if (!inode.folder) {
          changed(inode, 0, Files.readAllBytes(path), Long.MAX_VALUE);
        }
      }
    }
    history.forEach(event -> event.awaitingSync.clear());
  }

  private void note(Consumer<Random> effect, Inode... toSync) {
    history.add(new Event(new HashSet<>(List.of(toSync)), effect));
  }

  @Override
  synchronized Inode identify(Path path) {
    Inode inode = live.get(path);
    if (inode == null) {
      Inode made = new Inode(path);
      inodes.add(made);
      live.put(path, made);
      Inode folder = live.get(path.getParent());
      if (folder != null) {
        note(tear -> folder.entries.put(path.getFileName().toString(), made), folder);
      }
      return made;
    }
    return inode;
  }

  @Override
  synchronized void synced(Object file) {
    history.forEach(event -> event.awaitingSync.remove((Inode) file));
  }

  /** As Linux after a failed sync: the file's unsynced writes stay in the cache, and only there. */
  public synchronized void failSync(Path file) {
    history.removeIf(event -> event.awaitingSync.contains(live.get(file)));
  }

  @Override
  synchronized void changed(Object file, long position, byte[] written, long truncatedTo) {
    Inode inode = (Inode) file;
    note(
        tear -> {
          long length = Math.max(inode.bytes.length, position + written.length);
          inode.bytes = Arrays.copyOf(inode.bytes, (int) Math.min(length, truncatedTo));
          int count = tear == null ? written.length : tear.nextInt(written.length + 1);
          System.arraycopy(written, 0, inode.bytes, (int) position, count);
        },
        inode);
  }

  @Override
  synchronized void renamed(Path path, Path to) {
    Inode inode = live.get(path);
    Inode source = live.get(path.getParent());
    Inode target = live.get(to.getParent());
    for (Path moved : live.keySet().stream().filter(each -> each.startsWith(path)).toList()) {
      live.put(to.resolve(path.relativize(moved)), live.remove(moved));
    }
    note(
        tear -> {
          source.entries.remove(path.getFileName().toString(), inode);
          target.entries.put(to.getFileName().toString(), inode);
        },
        source,
        target);
  }

  @Override
  synchronized void deleted(Path path) {
    Inode inode = live.remove(path);
    Inode folder = live.get(path.getParent());
    if (inode != null) {
      note(tear -> folder.entries.remove(path.getFileName().toString(), inode), folder);
    }
  }

  @Override
  synchronized void permitted(Path path, Set<PosixFilePermission> permissions) {
    Inode inode = identify(path);
    note(tear -> inode.permissions = permissions, inode);
  }

  /** Writes one possible outcome to a new folder; each unsynced change survives by this chance. */
  public synchronized Path image(Path parent, Random random, double chance) throws IOException {
    for (Inode inode : inodes) {
      inode.entries.clear();
      inode.bytes = new byte[0];
      inode.permissions = inode.firstPermissions;
    }
    for (Event event : history) {
      if (event.awaitingSync.isEmpty() || random.nextDouble() < chance) {
        event.effect.accept(event.awaitingSync.isEmpty() || random.nextInt(3) > 0 ? null : random);
      }
    }
    Path image = Files.createTempDirectory(parent, "image");
    write(live.get(root), image);
    return image;
  }

  private static void write(Inode inode, Path path) throws IOException {
    if (inode.folder) {
      Files.createDirectories(path);
      for (var entry : inode.entries.entrySet()) {
        write(entry.getValue(), path.resolve(entry.getKey()));
      }
    } else {
      Files.write(path, inode.bytes);
    }
    Files.setPosixFilePermissions(path, inode.permissions);
  }
}
