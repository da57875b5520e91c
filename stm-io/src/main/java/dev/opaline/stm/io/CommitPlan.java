package dev.opaline.stm.io;

import static java.nio.file.attribute.PosixFilePermission.OWNER_READ;
import static java.nio.file.attribute.PosixFilePermission.OWNER_WRITE;
import static java.util.Objects.requireNonNull;

import dev.opaline.stm.io.store.Content;
import dev.opaline.stm.io.store.DiskWork;
import dev.opaline.stm.io.store.Extent;
import dev.opaline.stm.io.store.FreeSpace;
import dev.opaline.stm.io.store.Mounts;
import dev.opaline.stm.io.store.Op;
import dev.opaline.stm.io.store.Store;
import java.io.IOException;
import java.nio.file.FileSystemException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.BasicFileAttributes;
import java.nio.file.attribute.FileTime;
import java.nio.file.attribute.PosixFilePermission;
import java.nio.file.attribute.PosixFilePermissions;
import java.util.ArrayList;
import java.util.Collections;
import java.util.Comparator;
import java.util.EnumSet;
import java.util.IdentityHashMap;
import java.util.List;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/**
 * The operations that turn the committed tree into a workspace's. It compares the two ends, not the
 * calls between, so swaps and the like need no special care. Making it runs the {@link Checks} and
 * the {@link Preflight}.
 */
final class CommitPlan {
  /** A new file of this size is moved into place, rather than written a second and third time. */
  private static final long LARGE = 1 << 20;

  /** Every file system in use can hold a file this large. */
  private static final long SURELY_POSSIBLE = Integer.MAX_VALUE;

  final List<Op> ops = new ArrayList<>();
  final FreeSpace.Demand demand;

  private final Volume volume;
  private final Store store;
  private final Mounts mounts;
  private final Preflight preflight;
  private final RemovalCheck removals;

  /** Where each node that was looked at ends up, unless it is deleted. */
  private final IdentityHashMap<Node, Path> places = new IdentityHashMap<>();

  private final IdentityHashMap<Node, String> parked = new IdentityHashMap<>();
  private final List<Op> placing = new ArrayList<>();
  private final List<Op> finishing = new ArrayList<>();
  private final List<Op> restricting = new ArrayList<>();
  private boolean takesAway;

  private CommitPlan(Volume volume, Preflight preflight) {
    this.volume = volume;
    this.preflight = preflight;
    store = volume.store;
    demand = store.space.demand();
    mounts = new Mounts(store.root);
    removals = new RemovalCheck(store.home);
  }

  static CommitPlan of(Workspace workspace) throws IOException {
    Store store = workspace.volume.store;
    store.requireSound();
    List<Node> locked = workspace.lockedNodes();
    DiskWork<CommitPlan> making =
        () -> {
          try (Preflight preflight = new Preflight(store)) {
            CommitPlan plan = new CommitPlan(workspace.volume, preflight);
            plan.make(workspace, locked);
            return plan;
          }
        };
    return store.look(locked.stream().map(Node::onDisk).toList(), making);
  }

  private void make(Workspace workspace, List<Node> locked) throws IOException {
    Node root = requireNonNull(workspace.root.node());
    visit(root, workspace.root.name, root);
    for (Entry entry : workspace.entries) {
      Node old = entry.committed();
      takesAway |=
          entry.original() != null && entry.isChanged() && entry.node() != entry.original();
      if (old != null && entry.isChanged()) {
        takeAway(entry, old);
      }
    }
    ops.sort(Comparator.comparingInt(op -> -op.path().getNameCount()));
    ops.addAll(
        0,
        locked.stream()
            .filter(node -> node.kind == Node.Kind.FOLDER)
            .map(
                node ->
                    Op.of(
                        Op.Kind.UNLOCK,
                        requireNonNull(node.origin()),
                        node.workable(node.foundPermissions()),
                        0))
            .toList());
    ops.addAll(placing);
    ops.addAll(finishing);
    Collections.reverse(restricting); // deepest first
    ops.addAll(restricting);
    for (Op op : ops) {
      Checks.journalCanName(op.path());
    }
  }

  /** Whether the commit moves or deletes anything. */
  boolean takesAway() {
    return takesAway;
  }

  /** Where the node is after the commit; null if it is deleted. */
  @Nullable Path placeOf(Node node) {
    return places.get(node);
  }

  private void takeAway(Entry entry, Node old) throws IOException {
    Path path = requireNonNull(entry.origin);
    String name = parked.get(old);
    takesAway = true;
    Checks.removable(old, name != null, mounts);
    removals.check(old.onDisk(), old.kind == Node.Kind.FOLDER);
    if (name != null) {
      ops.add(Op.of(Op.Kind.DETACH, path, name));
    } else if (old.kind == Node.Kind.FOLDER) {
      ops.add(Op.of(Op.Kind.REMOVE_FOLDER, path));
    } else {
      ops.add(Op.of(Op.Kind.DELETE, path, path.toString()));
    }
  }

  /**
   * Adds what changes in and under a node that is in its place.
   *
   * @param ground the nearest folder on the way that is not new, and so tells the disk
   */
  private void visit(Node node, Path path, Node ground) throws IOException {
    places.put(node, path);
    if (!path.equals(node.origin())) {
      Checks.name(volume, path);
    }
    Set<PosixFilePermission> permissions = permissionsToSet(node, path, ground);
    FileTime time = node.time.get();
    if (node.source != null && (permissions != null || time != null)) {
      Checks.attributesCanBeSet(node, permissions != null);
    }
    boolean staged = node.source == null && parked.containsKey(node);
    if (permissions != null) {
      permit(node, path, permissions, staged);
    }
    Content content = node.written.get();
    if (content != null && !staged) {
      write(node, content, path, ground);
    }
    for (Entry entry : node.children.all()) {
      visitChild(entry, path.resolve(entry.spelling()), ground);
    }
    if (time != null) {
      preflight.time(ground.onDisk(), path, time);
      finishing.add(Op.of(Op.Kind.TOUCH, path, time.toInstant().toString()));
    }
  }

  private void permit(Node node, Path path, Set<PosixFilePermission> permissions, boolean staged)
      throws IOException {
    Set<PosixFilePermission> workable = node.workable(permissions);
    boolean restricts = !workable.equals(permissions);
    if (restricts || staged || !node.hasFirstPermissions()) { // otherwise making it sets them
      int specialBits = node.kind == Node.Kind.FOLDER ? node.currentSpecialBits() : 0;
      placing.add(Op.of(Op.Kind.PERMIT, path, workable, specialBits));
      if (restricts) {
        restricting.add(Op.of(Op.Kind.RESTRICT, path, permissions, specialBits));
      }
    }
  }

  private void visitChild(Entry entry, Path path, Node ground) throws IOException {
    Entry.Appending appends = entry.pendingAppends();
    Node child = entry.node();
    if (appends != null) {
      append(appends, path, ground);
    } else if (child != null && entry.isPending()) {
      places.put(child, path);
    } else if (child != null) {
      if (entry.isChanged()) {
        put(entry, child, path, ground);
      }
      visit(child, path, child.source != null && child.kind == Node.Kind.FOLDER ? child : ground);
    }
  }

  /** Those that were only asked for when the node was made are dropped if the disk has none. */
  private @Nullable Set<PosixFilePermission> permissionsToSet(Node node, Path path, Node ground)
      throws IOException {
    Set<PosixFilePermission> permissions = node.permissions.get();
    try {
      if (permissions != null) {
        preflight.permissions(ground.onDisk(), path, permissions);
      }
      return permissions;
    } catch (FileSystemException e) {
      if (node.insistsOnPermissions.get()) {
        throw e;
      }
      return null;
    }
  }

  private void put(Entry entry, Node node, Path path, Node ground) throws IOException {
    Checks.vacant(entry);
    preflight.name(ground.onDisk(), path);
    demand.add(ground.onDisk(), path, 0);
    Path staged = stagedWhole(node, ground);
    if (node.source != null) {
      parked.put(node, store.parkingName(parkingFolder(node, ground)));
    } else if (staged != null) {
      if (node.permissions.get() != null) { // so that it is never seen with wider ones
        store.disk.setPermissions(staged, EnumSet.of(OWNER_READ, OWNER_WRITE));
      }
      parked.put(node, String.valueOf(staged.getFileName()));
    }
    String name = parked.get(node);
    if (name != null) {
      placing.add(Op.of(Op.Kind.ATTACH, path, name));
    } else {
      Set<PosixFilePermission> requested = node.requested;
      placing.add(
          Op.of(
              node.kind == Node.Kind.FOLDER ? Op.Kind.MAKE_FOLDER : Op.Kind.CREATE,
              path,
              requested == null ? "" : PosixFilePermissions.toString(node.workable(requested))));
    }
  }

  /**
   * Where a node can wait between the halves of its move: null for the library's folder. On a disk
   * that is mounted under the root, a folder on the way to the node that stays where it is.
   */
  private @Nullable Path parkingFolder(Node node, Node ground) throws IOException {
    Node folder = requireNonNull(requireNonNull(node.source).folder);
    Path top = mounts.topOf(folder.onDisk());
    if (!top.equals(mounts.topOf(ground.onDisk()))) {
      throw Refusals.of(node.onDisk(), "Cannot move to another device under the root");
    }
    if (top.equals(store.root)) {
      return null;
    }
    Node found = null;
    for (Entry each = folder.source; each != null; each = each.parentEntry()) {
      Node above = requireNonNull(each.committed());
      boolean usable = above.onDisk().startsWith(top) && Files.isWritable(above.onDisk());
      found = each.isChanged() ? null : found == null && usable ? above : found;
    }
    if (found == null) {
      throw Refusals.of(node.onDisk(), "Cannot move it and its mount point in one block");
    }
    return found.origin();
  }

  /** The staged file that is exactly this large new file, if there is one and it can be moved. */
  private @Nullable Path stagedWhole(Node node, Node ground) throws IOException {
    Content content = node.content();
    List<Extent> extents =
        node.source == null && content.size() >= LARGE ? content.extents() : List.of();
    Path staged =
        extents.size() == 1
                && extents.get(0).length() == content.size()
                && extents.get(0).source() instanceof Spill spill
            ? spill.fileOf(extents.get(0))
            : null;
    return staged != null
            && mounts.topOf(ground.onDisk()).equals(store.root)
            && preflight.inheritsAlike(ground.onDisk(), staged)
        ? staged
        : null;
  }

  private void write(Node node, Content content, Path path, Node ground) throws IOException {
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
    long growth = 0;
    for (Extent extent : extents) {
      growth += extent.end() - Math.max(extent.position(), Math.min(extent.end(), kept));
    }
    long holes = content.size() - kept - growth;
    boolean manyHoles = holes > LARGE;
    if (manyHoles || passesALimit(before, content.size())) {
      preflight.size(ground.onDisk(), path, content.size());
    }
    growth += manyHoles ? 0 : holes;
    if (growth > 0) {
      demand.add(node.source == null ? ground.onDisk() : diskOf(node.onDisk()), path, growth);
    }
    Path origin = node.origin();
    placing.add(
        Op.write(path, origin == null ? "" : origin.toString(), kept, content.size(), extents));
  }

  /** What tells the disk of an existing file: its folder, unless it is mounted by itself. */
  private Path diskOf(Path file) throws IOException {
    Path folder = requireNonNull(file.getParent());
    boolean differs = !Mounts.deviceOf(file).equals(Mounts.deviceOf(folder));
    return differs && mounts.isMountPoint(file, false) ? file : folder;
  }

  private void append(Entry.Appending appends, Path path, Node ground) throws IOException {
    Content added = appends.content();
    BasicFileAttributes glanced = appends.glanced;
    Path file = volume.onDisk(appends.origin());
    Checks.name(volume, path);
    if (glanced == null) {
      Checks.changeableFolder(ground);
      preflight.name(ground.onDisk(), path);
    } else {
      Checks.opensForWriting(volume, file, appends.creates.get());
    }
    long before = glanced == null ? 0 : glanced.size();
    if (passesALimit(before, before + added.size())) {
      preflight.size(ground.onDisk(), path, before + added.size());
    }
    demand.add(glanced == null ? ground.onDisk() : diskOf(file), path, added.size());
    placing.add(Op.append(path, appends.origin(), appends.creates.get(), added));
  }

  /** A limit on the size of a file lies just below a power of two. */
  private static boolean passesALimit(long before, long after) {
    return after > SURELY_POSSIBLE && Long.highestOneBit(after) > before;
  }
}
