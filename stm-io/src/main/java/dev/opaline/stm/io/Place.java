package dev.opaline.stm.io;

import static java.util.Objects.requireNonNull;

import dev.opaline.stm.io.store.NameFolding;
import dev.opaline.stm.io.store.Store;
import java.io.IOException;
import java.nio.file.AccessDeniedException;
import java.nio.file.AccessMode;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * Where a path leads, as one attempt sees the tree. Nothing needs to be there.
 *
 * @param name as the path spells it
 * @param above the folder that it is in; null at the root
 */
record Place(Entry entry, Path name, @Nullable Place above) {
  /** As many as Linux follows. */
  private static final int MOST_LINKS = 40;

  static Place of(Workspace workspace, TPath path, boolean followsLastLink) throws IOException {
    return walk(workspace, path, followsLastLink, false);
  }

  /** For a call that changes what is there, and must not pass over a file that is pending. */
  static Place toChange(Workspace workspace, TPath path, boolean followsLastLink)
      throws IOException {
    return walk(workspace, path, followsLastLink, true);
  }

  /** Name by name, so that neither {@code ..} nor a link can lead out of the root. */
  private static Place walk(
      Workspace workspace, TPath path, boolean followsLastLink, boolean showsPending)
      throws IOException {
    if (!workspace.volume.isOnItsDrive(path.names())) {
      throw refusal(path, "it leads outside the root");
    }
    Place root = new Place(workspace.root.load(), workspace.root.name, null);
    Place at = root;
    Deque<Path> names = new ArrayDeque<>(TPath.namesOf(path.names()));
    for (int links = 0; !names.isEmpty(); ) {
      Node folder = at.existing(path);
      if (folder.kind != Node.Kind.FOLDER) {
        throw Refusals.of(path, "Not a directory");
      }
      Path name = names.pop();
      Place next = at.step(folder, name, path);
      if (showsPending) {
        next.entry.showPendingFile();
      } else if (!workspace.isLone) {
        next.entry.wasSeen = true;
      }
      Node node = next.node();
      if (node == null || node.kind != Node.Kind.LINK || (names.isEmpty() && !followsLastLink)) {
        at = next;
        continue;
      }
      if (++links > MOST_LINKS) {
        throw Refusals.of(path, "Too many levels of symbolic links");
      }
      Path target = node.linkTarget();
      List<Path> onward =
          target.isAbsolute() ? workspace.volume.namesBelowRoot(target) : TPath.namesOf(target);
      if (onward == null) {
        throw refusal(path, "a link on the way leads outside the root");
      }
      at = target.isAbsolute() ? root : at;
      for (int i = onward.size() - 1; i >= 0; i--) {
        names.push(onward.get(i));
      }
    }
    return at;
  }

  static Place ofExisting(Workspace workspace, TPath path, boolean followsLastLink)
      throws IOException {
    Place place = of(workspace, path, followsLastLink);
    place.existing(path);
    return place;
  }

  /**
   * The entry of the path's last name, which is not loaded; null if that name is no plain one, or
   * the path leads to no folder.
   */
  static @Nullable Entry unloaded(Workspace workspace, TPath path) throws IOException {
    TPath absolute = TPath.of(path.toAbsolutePath());
    Path name = absolute.names().getFileName();
    if (name == null
        || absolute.getParent() == null
        || List.of("", ".", "..").contains(name.toString())) {
      return null;
    }
    Place parent = of(workspace, TPath.of(absolute.getParent()), true);
    Node folder = parent.node();
    return folder == null || folder.kind != Node.Kind.FOLDER || parent.isReserved(name)
        ? null
        : folder.children.get(name);
  }

  private boolean isReserved(Path below) {
    return (above == null && NameFolding.fold(below).equals(Store.HOME)) || Store.isHidden(below);
  }

  private Place step(Node folder, Path name, TPath path) throws IOException {
    String text = name.toString();
    if (text.isEmpty() || text.equals(".")) {
      return this;
    }
    if (text.equals("..")) {
      if (above == null) {
        throw refusal(path, "it leads outside the root");
      }
      return above;
    }
    if (isReserved(name)) {
      throw refusal(path, "it leads to the library's own files");
    }
    return new Place(folder.children.get(name).load(), name, this);
  }

  @Nullable Node node() {
    return entry.node();
  }

  Node existing(TPath shown) throws NoSuchFileException {
    Node node = node();
    if (node == null) {
      throw new NoSuchFileException(shown.toString());
    }
    return node;
  }

  /** Relative to the root, without links. */
  Path path() {
    return above == null ? name : above.path().resolve(name);
  }

  /** The nearest folder above that is on the disk. */
  Node ground() {
    return requireNonNull(requireNonNull(above).node()).ground();
  }

  void set(@Nullable Node node) {
    entry.set(node, name);
  }

  boolean isWithin(Node folder) {
    return above != null && (above.node() == folder || above.isWithin(folder));
  }

  /** Throws unless something may be put here or taken away. */
  void requireChangeable(TPath shown) throws IOException {
    if (above == null) {
      throw Refusals.of(shown, "The root cannot be removed or replaced");
    }
    String last = String.valueOf(shown.getFileName());
    if (last.equals(".") || last.equals("..")) {
      throw Refusals.of(shown, "Invalid argument");
    }
    above.existing(shown).checkAccess(shown, AccessMode.WRITE);
    if (entry.origin == null) {
      Checks.name(entry.workspace.volume, name);
    }
  }

  private static AccessDeniedException refusal(Path path, String reason) {
    return new AccessDeniedException(path.toString(), null, reason);
  }
}
