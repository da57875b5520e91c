package dev.opaline.stm.io;

import static java.nio.file.LinkOption.NOFOLLOW_LINKS;
import static java.nio.file.StandardCopyOption.ATOMIC_MOVE;
import static java.nio.file.StandardCopyOption.COPY_ATTRIBUTES;
import static java.nio.file.StandardCopyOption.REPLACE_EXISTING;
import static java.nio.file.StandardOpenOption.CREATE_NEW;
import static java.nio.file.StandardOpenOption.READ;
import static java.nio.file.StandardOpenOption.WRITE;

import dev.opaline.stm.io.store.Mounts;
import java.io.IOException;
import java.nio.file.AccessMode;
import java.nio.file.AtomicMoveNotSupportedException;
import java.nio.file.CopyOption;
import java.nio.file.DirectoryNotEmptyException;
import java.nio.file.FileAlreadyExistsException;
import java.nio.file.FileSystemException;
import java.nio.file.NotDirectoryException;
import java.nio.file.Path;
import java.nio.file.attribute.PosixFilePermission;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/** Changes to the tree, with the checks and exceptions of the default file system on Unix. */
final class Operations {
  private Operations() {}

  /** The place must be free and changeable. */
  static Node create(Place place, Node.Kind kind, @Nullable Set<PosixFilePermission> permissions) {
    Node node = new Node(place.entry(), kind, permissions);
    place.set(node);
    return node;
  }

  static Node makeFolder(
      Workspace workspace, TPath path, @Nullable Set<PosixFilePermission> permissions)
      throws IOException {
    Place place = Place.toChange(workspace, path, false);
    if (place.node() != null) {
      throw new FileAlreadyExistsException(path.toString());
    }
    place.requireChangeable(path);
    return create(place, Node.Kind.FOLDER, permissions);
  }

  static List<Path> list(Place place, TPath path) throws IOException {
    Node folder = place.existing(path);
    if (folder.kind != Node.Kind.FOLDER) {
      throw new NotDirectoryException(path.toString());
    }
    folder.checkAccess(path, AccessMode.READ);
    return folder.names(folder.workspace.isLone).stream()
        .<Path>map(name -> new TPath(path.volume(), path.names().resolve(name)))
        .toList();
  }

  static void delete(Workspace workspace, TPath path) throws IOException {
    remove(Place.toChange(workspace, path, false), path);
  }

  static void deleteIfExists(Workspace workspace, TPath path) throws IOException {
    Place place = Place.toChange(workspace, path, false);
    if (place.node() != null) {
      remove(place, path);
    }
  }

  private static void remove(Place place, TPath path) throws IOException {
    checkRemovable(place, path);
    place.set(null);
  }

  static void checkRemovable(Place place, TPath path) throws IOException {
    Node node = place.existing(path);
    place.requireChangeable(path);
    if (node.kind == Node.Kind.FOLDER && !node.names(true).isEmpty()) {
      throw new DirectoryNotEmptyException(path.toString());
    }
  }

  static void move(Workspace workspace, TPath from, TPath to, Set<CopyOption> options)
      throws IOException {
    requireKnown(options, Set.of(REPLACE_EXISTING, ATOMIC_MOVE, NOFOLLOW_LINKS));
    Place source = Place.toChange(workspace, from, false);
    Node node = source.existing(from);
    Place target = Place.toChange(workspace, to, false);
    Node replaced = target.node();
    if (replaced == node) {
      if (!source.name().toString().equals(target.name().toString())
          && isPlain(from)
          && isPlain(to)) {
        source.requireChangeable(from); // the disk takes the two names for one
        target.set(node);
      }
      return;
    }
    if (source.above() != null && target.above() != null && crossesMounts(node, source, target)) {
      moveAcross(workspace, from, to, options);
      return;
    }
    boolean isFolder = node.kind == Node.Kind.FOLDER;
    if (replaced != null && options.contains(ATOMIC_MOVE)) {
      // As rename(2): it replaces without being asked, but only like with like.
      if (isFolder != (replaced.kind == Node.Kind.FOLDER)) {
        throw Refusals.of(to, isFolder ? "Not a directory" : "Is a directory");
      }
      if (isFolder && !replaced.names(true).isEmpty()) {
        throw Refusals.of(to, "Directory not empty");
      }
      remove(target, to);
    } else {
      makeWay(target, to, options);
    }
    if (target.isWithin(node)) {
      throw new FileSystemException(from.toString(), to.toString(), "Invalid argument");
    }
    source.requireChangeable(from);
    target.requireChangeable(to);
    if (replaced == null && workspace.isLone && source.entry().isPending()) {
      source.entry().passPendingFileTo(target.entry(), target.name());
      return;
    }
    if (replaced != null || target.entry().isChanged()) {
      for (OpenWriter writer : workspace.volume.channels.writersOf(node)) {
        writer.beforeReplacing(node);
      }
    }
    source.set(null);
    target.set(node);
  }

  private static boolean isPlain(TPath path) {
    return !String.valueOf(path.getFileName()).matches("[.]{0,2}");
  }

  private static boolean crossesMounts(Node node, Place source, Place target) throws IOException {
    Node from = source.ground();
    Node to = target.ground();
    if (node.source == null || from == to) {
      return false;
    }
    Mounts mounts = new Mounts(node.workspace.volume.store.root);
    Path top = from.observe(() -> mounts.topOf(from.onDisk()));
    return !top.equals(to.observe(() -> mounts.topOf(to.onDisk())));
  }

  /** By copying, as the default file system does; but here too it is all or nothing. */
  private static void moveAcross(Workspace workspace, TPath from, TPath to, Set<CopyOption> options)
      throws IOException {
    if (options.contains(ATOMIC_MOVE)) {
      throw new AtomicMoveNotSupportedException(
          from.toString(), to.toString(), "Invalid cross-device link");
    }
    Node node = Place.of(workspace, from, false).existing(from);
    if (!workspace.volume.channels.writersOf(node).isEmpty()) {
      throw Refusals.of(from, "It is open for writing, so it cannot move to another device");
    }
    Set<CopyOption> copying = new HashSet<>(options);
    copying.addAll(List.of(COPY_ATTRIBUTES, NOFOLLOW_LINKS));
    copy(workspace, from, to, copying);
    delete(workspace, from);
  }

  /** The target may lie in another volume. */
  static void copy(Workspace workspace, TPath from, TPath to, Set<CopyOption> options)
      throws IOException {
    requireKnown(options, Set.of(REPLACE_EXISTING, COPY_ATTRIBUTES, NOFOLLOW_LINKS));
    Node node = Place.of(workspace, from, !options.contains(NOFOLLOW_LINKS)).existing(from);
    if (node.kind == Node.Kind.LINK) {
      throw Unsupported.links();
    }
    Workspace there = Workspace.of(to.volume(), workspace.tx, workspace.isLone);
    Place target = Place.toChange(there, to, false);
    if (target.node() == node) {
      return;
    }
    makeWay(target, to, options);
    Attributes attributes = Attributes.of(node);
    boolean posix = workspace.volume.defaults.isPosix() && there.volume.defaults.isPosix();
    Set<PosixFilePermission> permissions = posix ? attributes.permissions() : null;
    if (node.kind == Node.Kind.FOLDER) {
      makeFolder(there, to, permissions);
    } else {
      try (var in = new BlockChannel(workspace, new OpenRequest(from, Set.of(READ), null));
          var out =
              new BlockChannel(
                  there, new OpenRequest(to, Set.of(CREATE_NEW, WRITE), permissions))) {
        in.transferTo(0, in.size(), out);
      }
    }
    Node copy = target.existing(to);
    if (options.contains(COPY_ATTRIBUTES)) {
      copy.setTime(attributes.lastModifiedTime());
      if (permissions != null) {
        copy.setPermissions(permissions, false);
      }
    }
    if (permissions != null && node.kind == Node.Kind.FOLDER) {
      copy.copySpecialBits(node, options.contains(COPY_ATTRIBUTES));
    }
  }

  private static void makeWay(Place target, TPath to, Set<CopyOption> options) throws IOException {
    if (target.node() != null) {
      if (!options.contains(REPLACE_EXISTING)) {
        throw new FileAlreadyExistsException(to.toString());
      }
      remove(target, to);
    }
  }

  private static void requireKnown(Set<CopyOption> options, Set<CopyOption> known) {
    for (CopyOption option : options) {
      if (!known.contains(option)) {
        throw new UnsupportedOperationException("Unsupported option: " + option);
      }
    }
  }
}
