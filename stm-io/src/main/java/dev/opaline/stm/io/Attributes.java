package dev.opaline.stm.io;

import static java.util.Objects.requireNonNull;

import java.nio.file.Files;
import java.nio.file.attribute.BasicFileAttributes;
import java.nio.file.attribute.FileTime;
import java.nio.file.attribute.GroupPrincipal;
import java.nio.file.attribute.PosixFileAttributes;
import java.nio.file.attribute.PosixFilePermission;
import java.nio.file.attribute.UserPrincipal;
import java.util.HashMap;
import java.util.HashSet;
import java.util.Map;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/**
 * A node's attributes at one moment.
 *
 * @param original those on the disk, or for a new node those that it will start with
 */
record Attributes(
    Node.Kind kind,
    @Override long size,
    @Override FileTime lastModifiedTime,
    @Override FileTime creationTime,
    @Override @Nullable Object fileKey,
    @Nullable PosixFileAttributes original,
    @Nullable Set<PosixFilePermission> changed)
    implements PosixFileAttributes {

  static Attributes of(Node node) {
    BasicFileAttributes found = node.found;
    NewFileDefaults defaults = node.workspace.volume.defaults;
    FileTime time = node.time.get() != null ? node.time.get() : node.modified.get();
    if (time == null) {
      time = requireNonNull(found).lastModifiedTime();
    }
    return new Attributes(
        node.kind,
        node.content().size(),
        time,
        found == null ? time : found.creationTime(),
        found == null ? null : found.fileKey(),
        found instanceof PosixFileAttributes posix
            ? posix
            : defaults.of(node.kind == Node.Kind.FOLDER),
        node.permissions.get());
  }

  Attributes withSize(long other) {
    return new Attributes(kind, other, lastModifiedTime, creationTime, fileKey, original, changed);
  }

  /** The attributes of a view by name, as {@link Files#readAttributes} gives them. */
  Map<String, Object> byName(String view) {
    Map<String, Object> all = new HashMap<>();
    if (!view.equals("owner")) {
      all.put("size", size);
      all.put("lastModifiedTime", lastModifiedTime);
      all.put("lastAccessTime", lastAccessTime());
      all.put("creationTime", creationTime);
      all.put("isRegularFile", isRegularFile());
      all.put("isDirectory", isDirectory());
      all.put("isSymbolicLink", isSymbolicLink());
      all.put("isOther", isOther());
      all.put("fileKey", fileKey);
    }
    if (!view.equals("basic")) {
      all.put("owner", owner());
    }
    if (view.equals("posix")) {
      all.put("group", group());
      all.put("permissions", permissions());
    }
    return all;
  }

  /** Reading must not be a change, so this is the time of the last change. */
  @Override
  public FileTime lastAccessTime() {
    return lastModifiedTime;
  }

  @Override
  public boolean isRegularFile() {
    return kind == Node.Kind.FILE;
  }

  @Override
  public boolean isDirectory() {
    return kind == Node.Kind.FOLDER;
  }

  @Override
  public boolean isSymbolicLink() {
    return kind == Node.Kind.LINK;
  }

  @Override
  public boolean isOther() {
    return kind == Node.Kind.OTHER;
  }

  @Override
  public UserPrincipal owner() {
    return requireNonNull(original).owner();
  }

  @Override
  public GroupPrincipal group() {
    return requireNonNull(original).group();
  }

  @Override
  public Set<PosixFilePermission> permissions() {
    return new HashSet<>(changed != null ? changed : requireNonNull(original).permissions());
  }
}
