package dev.opaline.stm.io;

import static java.nio.file.attribute.PosixFilePermission.OWNER_EXECUTE;
import static java.nio.file.attribute.PosixFilePermission.OWNER_READ;
import static java.nio.file.attribute.PosixFilePermission.OWNER_WRITE;
import static java.util.Objects.requireNonNull;

import dev.opaline.stm.io.store.Extent;
import dev.opaline.stm.io.store.Op;
import java.io.IOException;
import java.nio.file.Path;
import java.nio.file.attribute.FileTime;
import java.nio.file.attribute.PosixFilePermission;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.EnumSet;
import java.util.IdentityHashMap;
import java.util.List;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/**
 * The operations that turn the committed tree into a workspace's. It compares the two ends, not the
 * calls between, so swaps and the like need no special care. Making it runs the {@link Checks}.
 */
final class Plan {
  /** A new file of this size is moved into place, rather than written a second and third time. */
  private static final long LARGE = 1 << 20;

  final List<Op> ops = new ArrayList<>();

  /** How many more bytes the files will take. */
  long growth;

  private final Volume volume;
  private final IdentityHashMap<Node, String> parked = new IdentityHashMap<>();
  private final List<Op> placing = new ArrayList<>();
  private final List<Op> finishing = new ArrayList<>();
  private final List<Op> restricting = new ArrayList<>();

  Plan(Workspace workspace) throws IOException {
    volume = workspace.volume;
    volume.store.requireSound();
    Node root = requireNonNull(workspace.root.load().node());
    visit(root, workspace.root.name, root);
    for (Entry entry : workspace.entries) {
      Node old = entry.committed();
      if (old != null && entry.node() != old) {
        takeAway(entry, old);
      }
    }
    ops.sort(Comparator.comparingInt(op -> -op.path().getNameCount()));
    ops.addAll(placing);
    ops.addAll(finishing);
    ops.addAll(restricting);
    for (Op op : ops) {
      Checks.journalCanName(op.path());
    }
  }

  private void takeAway(Entry entry, Node old) throws IOException {
    Path path = requireNonNull(entry.origin);
    String name = parked.get(old);
    Checks.removable(old, name != null);
    if (name != null) {
      ops.add(Op.of(Op.Kind.DETACH, path, name));
    } else {
      ops.add(Op.of(old.kind == Node.Kind.FOLDER ? Op.Kind.REMOVE_FOLDER : Op.Kind.DELETE, path));
    }
  }

  /**
   * Adds what changes in and under a node that is in its place.
   *
   * @param ground the nearest node on the way that is not new, and so tells the device
   */
  private void visit(Node node, Path path, Node ground) throws IOException {
    if (!path.equals(node.origin())) {
      Checks.name(volume, path);
    }
    Set<PosixFilePermission> permissions = node.permissions.get();
    FileTime time = node.time.get();
    if (node.source != null && (permissions != null || time != null)) {
      Checks.owned(node);
    }
    Set<PosixFilePermission> workable = EnumSet.of(OWNER_READ, OWNER_WRITE);
    if (permissions != null) {
      if (node.kind == Node.Kind.FOLDER) {
        workable.add(OWNER_EXECUTE);
      }
      workable.addAll(permissions);
      placing.add(Op.of(Op.Kind.PERMIT, path, workable));
    }
    Content content = node.written.get();
    if (content != null && stagedWhole(node, ground) == null) {
      write(node, content, path);
    }
    for (Entry entry : node.children.values()) {
      Node child = entry.node();
      if (child != null) {
        Path below = path.resolve(entry.name);
        if (child != entry.committed()) {
          put(entry, child, below, ground);
        }
        visit(child, below, child.source != null ? child : ground);
      }
    }
    if (time != null) {
      finishing.add(Op.of(Op.Kind.TOUCH, path, time.toInstant().toString()));
    }
    if (permissions != null && !workable.equals(permissions)) {
      restricting.add(Op.of(Op.Kind.RESTRICT, path, permissions));
    }
  }

  private void put(Entry entry, Node node, Path path, Node ground) throws IOException {
    Checks.vacant(entry);
    Path staged = stagedWhole(node, ground);
    if (node.source != null) {
      Checks.sameDevice(ground);
      String name = volume.store.parkingName();
      parked.put(node, name);
      placing.add(Op.of(Op.Kind.ATTACH, path, name));
    } else if (staged != null) {
      if (node.permissions.get() != null) { // so that it is never seen with wider ones
        volume.store.disk.setPermissions(staged, EnumSet.of(OWNER_READ, OWNER_WRITE));
      }
      placing.add(Op.of(Op.Kind.ATTACH, path, staged.getFileName().toString()));
    } else {
      placing.add(
          Op.of(node.kind == Node.Kind.FOLDER ? Op.Kind.MAKE_FOLDER : Op.Kind.CREATE, path));
    }
  }

  /** The staged file that is exactly this large new file, if there is one and it can be moved. */
  private static @Nullable Path stagedWhole(Node node, Node ground) throws IOException {
    Content content = node.content();
    if (node.source != null || content.size() < LARGE || !Checks.isOnHomeDevice(ground)) {
      return null;
    }
    List<Extent> extents = content.extents();
    return extents.size() == 1
            && extents.get(0).length() == content.size()
            && extents.get(0).source() instanceof Spill spill
        ? spill.fileOf(extents.get(0))
        : null;
  }

  private void write(Node node, Content content, Path path) throws IOException {
    List<Extent> extents = content.extents();
    long before = node.committedSize();
    if (node.source != null) {
      Checks.writable(node, content.kept() > 0);
      if (content.kept() < before || (!extents.isEmpty() && extents.get(0).position() < before)) {
        volume.pins.preserve(node);
      }
    }
    // Blocks that are overwritten anyway are not freed first, so they cannot be lost to others.
    long kept = content.kept();
    for (Extent extent : extents) {
      kept = extent.position() <= kept ? Math.max(kept, Math.min(extent.end(), before)) : kept;
    }
    for (Extent extent : extents) {
      growth += extent.end() - Math.max(extent.position(), Math.min(extent.end(), kept));
    }
    Checks.sizeIsPossible(volume, path, content.size());
    placing.add(Op.write(path, kept, content.size(), extents));
  }
}
