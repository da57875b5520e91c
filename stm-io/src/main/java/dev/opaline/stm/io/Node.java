package dev.opaline.stm.io;

import static java.nio.file.LinkOption.NOFOLLOW_LINKS;
import static java.nio.file.StandardOpenOption.READ;
import static java.nio.file.StandardOpenOption.WRITE;
import static java.nio.file.attribute.PosixFilePermission.OWNER_EXECUTE;
import static java.nio.file.attribute.PosixFilePermission.OWNER_READ;
import static java.nio.file.attribute.PosixFilePermission.OWNER_WRITE;
import static java.util.Objects.requireNonNull;

import dev.opaline.stm.engine.Stamp;
import dev.opaline.stm.engine.Transaction;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.file.AccessDeniedException;
import java.nio.file.AccessMode;
import java.nio.file.Files;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import java.nio.file.attribute.BasicFileAttributes;
import java.nio.file.attribute.FileTime;
import java.nio.file.attribute.PosixFileAttributes;
import java.nio.file.attribute.PosixFilePermission;
import java.time.Instant;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.SortedSet;
import java.util.TreeSet;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** A file, folder or link as one attempt sees it. It stays the same node when it is moved. */
final class Node {
  enum Kind {
    FILE,
    FOLDER,
    LINK,
    OTHER
  }

  final Workspace workspace;
  final Kind kind;

  /** Where it was found, and its attributes there; both null if this attempt has made it. */
  final @Nullable Entry source;

  final @Nullable BasicFileAttributes found;

  /** Those of a folder's entries that have been looked up. */
  final Map<Path, Entry> children = new LinkedHashMap<>();

  // The changes; null for none.
  final Local<@Nullable Content> written;
  final Local<@Nullable Set<PosixFilePermission>> permissions;
  final Local<@Nullable FileTime> time;

  /** When this attempt last changed the content, if it has. */
  final Local<@Nullable FileTime> modified;

  private @Nullable Spill spill;

  Node(
      Workspace workspace, Kind kind, @Nullable Entry source, @Nullable BasicFileAttributes found) {
    this.workspace = workspace;
    this.kind = kind;
    this.source = source;
    this.found = found;
    Transaction tx = workspace.tx;
    written = new Local<@Nullable Content>(tx, null);
    permissions = new Local<@Nullable Set<PosixFilePermission>>(tx, null);
    time = new Local<@Nullable FileTime>(tx, null);
    modified = new Local<@Nullable FileTime>(tx, found == null ? now() : null);
  }

  /** What is on the disk at {@code path}, if anything. */
  static @Nullable Node read(Entry entry, Path path) throws IOException {
    try {
      BasicFileAttributes found =
          entry.workspace.volume.defaults.isPosix()
              ? Files.readAttributes(path, PosixFileAttributes.class, NOFOLLOW_LINKS)
              : Files.readAttributes(path, BasicFileAttributes.class, NOFOLLOW_LINKS);
      return new Node(entry.workspace, kindOf(found), entry, found);
    } catch (NoSuchFileException e) {
      return null;
    }
  }

  static Kind kindOf(BasicFileAttributes attributes) {
    if (attributes.isSymbolicLink()) {
      return Kind.LINK;
    }
    return attributes.isDirectory()
        ? Kind.FOLDER
        : attributes.isRegularFile() ? Kind.FILE : Kind.OTHER;
  }

  private static FileTime now() {
    return FileTime.from(Instant.now());
  }

  /** The committed path, relative to the root; null if it is new. */
  @Nullable Path origin() {
    return source == null ? null : source.origin;
  }

  /** Only for a node that is not new. */
  Path onDisk() {
    return workspace.volume.onDisk(requireNonNull(origin()));
  }

  /** Only for a node that is not new. */
  <R extends @Nullable Object> R observe(Workspace.Look<R> look) throws IOException {
    return workspace.observe(requireNonNull(source), look);
  }

  // Folders and links

  Entry child(Path name) throws IOException {
    return children.computeIfAbsent(name, absent -> new Entry(workspace, this, name)).load();
  }

  /** The names in this folder, which no other transaction can then add to or take from. */
  SortedSet<Path> names() throws IOException {
    SortedSet<Path> names = new TreeSet<>();
    Path origin = origin();
    if (origin != null) {
      List<Stamp> stamps = workspace.volume.stamps.ofListing(origin);
      stamps.forEach(workspace.tx::read);
      try {
        names.addAll(observe(this::namesOnDisk));
      } finally {
        stamps.forEach(workspace.tx::read);
        workspace.volume.store.requireSound();
      }
    }
    for (Entry entry : children.values()) {
      if (entry.node() != null) {
        names.add(entry.name);
      } else if (entry.committed() != null) {
        names.remove(entry.name);
      }
    }
    return names;
  }

  List<Path> namesOnDisk() throws IOException {
    try (Stream<Path> all = Files.list(onDisk())) {
      return all.filter(path -> !path.equals(workspace.volume.store.home))
          .map(Path::getFileName)
          .toList();
    } catch (UncheckedIOException e) {
      throw requireNonNull(e.getCause());
    }
  }

  Path linkTarget() throws IOException {
    return observe(() -> Files.readSymbolicLink(onDisk()));
  }

  // Content and attributes

  long committedSize() {
    return found == null ? 0 : found.size();
  }

  Content content() {
    Content content = written.get();
    return content != null ? content : Content.of(committedSize());
  }

  void setContent(Content content) {
    noteChange();
    written.set(content);
    time.set(null);
    modified.set(now());
  }

  /** Where this attempt's writes to the file wait. */
  Spill spill() {
    if (spill == null) {
      spill = new Spill(workspace.volume.store, workspace.budget);
      workspace.spills.add(spill);
    }
    return spill;
  }

  /** Closes the spill's file until it is next needed. */
  void rest() {
    if (spill != null) {
      spill.rest();
    }
  }

  void setPermissions(Set<PosixFilePermission> changed) {
    noteChange();
    permissions.set(Set.copyOf(changed));
  }

  void setTime(FileTime changed) {
    noteChange();
    time.set(changed);
  }

  private void noteChange() {
    workspace.enlist();
    if (source != null) {
      source.writeStamp();
    }
  }

  void checkAccess(Path shown, AccessMode... modes) throws IOException {
    for (AccessMode mode : modes) {
      if (!allows(mode)) {
        throw new AccessDeniedException(shown.toString());
      }
    }
  }

  private boolean allows(AccessMode mode) throws IOException {
    if (source != null && permissions.get() == null) {
      return observe(
          () ->
              switch (mode) {
                case READ -> Files.isReadable(onDisk());
                case WRITE -> Files.isWritable(onDisk());
                case EXECUTE -> Files.isExecutable(onDisk());
              });
    }
    Defaults defaults = workspace.volume.defaults;
    boolean runsAFile = mode == AccessMode.EXECUTE && kind != Kind.FOLDER;
    if (!defaults.isPosix() || (defaults.isSuperuser() && !runsAFile)) {
      return true;
    }
    PosixFilePermission needed =
        mode == AccessMode.READ
            ? OWNER_READ
            : mode == AccessMode.WRITE ? OWNER_WRITE : OWNER_EXECUTE;
    return Attributes.of(this).permissions().contains(needed);
  }
}
