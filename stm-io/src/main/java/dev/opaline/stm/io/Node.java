package dev.opaline.stm.io;

import static java.nio.file.StandardOpenOption.READ;
import static java.nio.file.StandardOpenOption.WRITE;
import static java.nio.file.attribute.PosixFilePermission.OWNER_EXECUTE;
import static java.nio.file.attribute.PosixFilePermission.OWNER_READ;
import static java.nio.file.attribute.PosixFilePermission.OWNER_WRITE;
import static java.util.Objects.requireNonNull;

import dev.opaline.stm.engine.Transaction;
import dev.opaline.stm.io.store.Content;
import dev.opaline.stm.io.store.DiskWork;
import dev.opaline.stm.io.store.Mounts;
import dev.opaline.stm.io.store.Store;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.file.AccessDeniedException;
import java.nio.file.AccessMode;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.BasicFileAttributes;
import java.nio.file.attribute.FileTime;
import java.nio.file.attribute.PosixFileAttributes;
import java.nio.file.attribute.PosixFilePermission;
import java.time.Instant;
import java.util.EnumSet;
import java.util.List;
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

  private static final int SETGID = 0x400;
  private static final int STICKY = 0x200;

  final Workspace workspace;
  final Kind kind;

  /** Where it was found, and its attributes there; both null if this attempt has made it. */
  final @Nullable Entry source;

  final @Nullable BasicFileAttributes found;

  /** For a new node, where it was made; otherwise null. */
  private final @Nullable Entry madeAt;

  /** For a new node, the permissions that were asked for when it was made, if any. */
  final @Nullable Set<PosixFilePermission> requested;

  final Children children = new Children(this);

  // The changes; null for none.
  final AttemptLocal<@Nullable Content> written;
  final AttemptLocal<@Nullable Set<PosixFilePermission>> permissions;
  final AttemptLocal<@Nullable FileTime> time;

  /** A folder's setgid and sticky bits; null unless its permissions have been set. */
  final AttemptLocal<@Nullable Integer> specialBits;

  /** False if the permissions were only asked for when the node was made or copied. */
  final AttemptLocal<Boolean> insistsOnPermissions;

  /** When this attempt last changed the content, if it has. */
  final AttemptLocal<@Nullable FileTime> modified;

  /** Whether a block has listed this folder, and so has seen it without its pending files. */
  boolean wasListed;

  private @Nullable Spill spill;

  /** A node that was found on the disk. */
  Node(Entry source, BasicFileAttributes found) {
    this(source.workspace, kindOf(found), source, found, null, null);
  }

  /** A node that is made at this entry. */
  Node(Entry madeAt, Kind kind, @Nullable Set<PosixFilePermission> requested) {
    this(madeAt.workspace, kind, null, null, madeAt, requested);
  }

  private Node(
      Workspace workspace,
      Kind kind,
      @Nullable Entry source,
      @Nullable BasicFileAttributes found,
      @Nullable Entry madeAt,
      @Nullable Set<PosixFilePermission> requested) {
    this.madeAt = madeAt;
    this.requested = requested;
    this.workspace = workspace;
    this.kind = kind;
    this.source = source;
    this.found = found;
    Transaction tx = workspace.tx;
    written = new AttemptLocal<@Nullable Content>(tx, null);
    permissions =
        new AttemptLocal<@Nullable Set<PosixFilePermission>>(
            tx, requested == null ? null : workspace.volume.defaults.masked(requested));
    specialBits = new AttemptLocal<@Nullable Integer>(tx, null);
    time = new AttemptLocal<@Nullable FileTime>(tx, null);
    insistsOnPermissions = new AttemptLocal<>(tx, false);
    modified = new AttemptLocal<@Nullable FileTime>(tx, found == null ? now() : null);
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

  /** For a folder, itself or else the nearest above it that is on the disk. */
  Node ground() {
    return madeAt == null ? this : requireNonNull(madeAt.folder).ground();
  }

  /** The committed path, relative to the root; null if it is new. */
  @Nullable Path origin() {
    return source == null ? null : source.origin;
  }

  /** Like {@link #origin}, and for a new node the committed path at which it was made, if any. */
  @Nullable Path firstPlace() {
    return madeAt == null ? origin() : madeAt.origin;
  }

  /** Only for a node that is not new. */
  Path onDisk() {
    return workspace.volume.onDisk(requireNonNull(origin()));
  }

  <R extends @Nullable Object> R observe(DiskWork<R> look) throws IOException {
    return workspace.observe(source != null ? source : requireNonNull(madeAt), look);
  }

  // Folders and links

  /** The names in this folder, which no other transaction can then add to or take from. */
  SortedSet<Path> names(boolean withPending) throws IOException {
    List<Path> onDisk = List.of();
    if (source != null) {
      source.readListing();
      try {
        onDisk = observe(this::namesOnDisk);
        if (withPending) {
          for (Path name : workspace.volume.channels.pendingIn(this)) {
            children.get(name).load().showPendingFile();
          }
        }
        wasListed |= !withPending;
      } finally {
        source.readListing();
        workspace.volume.store.requireSound();
      }
    }
    SortedSet<Path> names = new TreeSet<>();
    for (Entry entry : children.all()) {
      if (entry.pendingAppends() != null) {
        entry.load();
      }
      if (entry.isPending() || (entry.isChanged() && entry.node() != null)) {
        names.add(entry.spelling());
      }
    }
    for (Path name : onDisk) {
      Entry entry = children.known(name);
      if (entry == null || !entry.isChanged()) {
        names.add(name);
      }
    }
    return names;
  }

  List<Path> namesOnDisk() throws IOException {
    try (Stream<Path> all = Files.list(onDisk())) {
      return all.filter(path -> !path.equals(workspace.volume.store.home) && !Store.isHidden(path))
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
      spill = workspace.newSpill();
    }
    return spill;
  }

  /** Closes the spill's file until it is next needed. */
  void rest() {
    if (spill != null) {
      spill.rest();
    }
  }

  void setPermissions(Set<PosixFilePermission> changed, boolean insists) {
    noteChange();
    permissions.set(Set.copyOf(changed));
    insistsOnPermissions.set(insists);
    specialBits.set(0); // as chmod does
  }

  /**
   * Gives this new folder the special bits of its original, as a copy does. Without its other
   * attributes it gets the sticky bit only, and inherits setgid like any new folder.
   */
  void copySpecialBits(Node original, boolean withAttributes) throws IOException {
    int bits = original.currentSpecialBits();
    if (withAttributes) {
      specialBits.set(bits);
    } else if ((bits & STICKY) != 0) {
      specialBits.set(currentSpecialBits() | STICKY);
    }
  }

  /** Whether it is new, and its permissions have not been set since it was made. */
  boolean hasFirstPermissions() {
    return source == null && specialBits.get() == null;
  }

  /** The setgid and sticky bits of this folder. A new one inherits the first. */
  int currentSpecialBits() throws IOException {
    Integer set = specialBits.get();
    if (set != null) {
      return set;
    }
    if (madeAt != null) {
      return requireNonNull(madeAt.folder).currentSpecialBits() & SETGID;
    }
    Object mode = this.<@Nullable Object>observe(() -> Mounts.unix(onDisk(), "mode"));
    return mode instanceof Integer bits ? bits & (SETGID | STICKY) : 0;
  }

  /** Those on the disk; only for a node that is not new, where there are any. */
  Set<PosixFilePermission> foundPermissions() {
    return ((PosixFileAttributes) requireNonNull(found)).permissions();
  }

  /** These, and all that the owner needs to change the node. */
  Set<PosixFilePermission> workable(Set<PosixFilePermission> given) {
    Set<PosixFilePermission> all = EnumSet.of(OWNER_READ, OWNER_WRITE);
    if (kind == Kind.FOLDER) {
      all.add(OWNER_EXECUTE);
    }
    all.addAll(given);
    return all;
  }

  /**
   * Whether the attempt has set the permissions of a node that on the disk still lacks some of its
   * owner's rights. The attempt may then have done what the disk would not let it.
   */
  boolean isLocked() {
    return found instanceof PosixFileAttributes posix
        && permissions.get() != null
        && !workspace.volume.defaults.isSuperuser()
        && isOwn()
        && !workable(posix.permissions()).equals(posix.permissions());
  }

  /** Whether this user may set the node's permissions and time. */
  boolean isOwn() {
    NewFileDefaults defaults = workspace.volume.defaults;
    return defaults.isSuperuser()
        || !(found instanceof PosixFileAttributes posix)
        || defaults.isThisUser(posix.owner());
  }

  void setTime(FileTime changed) {
    noteChange();
    time.set(changed);
  }

  private void noteChange() {
    workspace.enlist();
    if (source != null) {
      source.writeStamp();
    } else {
      requireNonNull(madeAt).makePendingFile();
    }
  }

  void checkAccess(Path shown, AccessMode... modes) throws IOException {
    for (AccessMode mode : modes) {
      if (!allows(mode)) {
        throw new AccessDeniedException(shown.toString());
      }
    }
  }

  boolean allows(AccessMode mode) throws IOException {
    if (source != null && permissions.get() == null) {
      return observe(
          () ->
              switch (mode) {
                case READ -> Files.isReadable(onDisk());
                case WRITE -> Files.isWritable(onDisk());
                case EXECUTE -> Files.isExecutable(onDisk());
              });
    }
    NewFileDefaults defaults = workspace.volume.defaults;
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
