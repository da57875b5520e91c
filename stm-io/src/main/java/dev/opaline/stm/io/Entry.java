package dev.opaline.stm.io;

import static java.util.Objects.requireNonNull;

import dev.opaline.stm.io.store.Content;
import dev.opaline.stm.io.store.Extent;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import java.nio.file.attribute.BasicFileAttributes;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * A name in a folder, or the root: what it named when first looked at, and what it names now.
 *
 * <p>An attempt that only appends to a file never <em>loads</em> its entry, and so depends on
 * nothing that other appends change. Should it look at the file after all, its appends so far
 * become ordinary writes.
 */
final class Entry {
  /**
   * What the attempt has put here, and how it spelled the name; null if it has removed it.
   *
   * @param makers empty, unless this is no change but a pending file; then its channels
   */
  private record Change(@Nullable Node node, Path spelling, List<OpenWriter> makers) {}

  final Workspace workspace;

  /** Null for the root. */
  final @Nullable Node folder;

  /** As it was first spelled. */
  final Path name;

  /** The committed path, relative to the root; null in a folder that is new. */
  final @Nullable Path origin;

  private final Stamps.@Nullable Of stamps;
  private boolean loaded;
  private @Nullable Node committed;
  private @Nullable Node pending;

  /** Whether a block has looked here without seeing a pending file, which then must stay unseen. */
  boolean wasSeen;

  private final AttemptLocal<@Nullable Change> changed;
  private @Nullable Appending appending;

  /** The attempt's appends to a file that it has not looked at. */
  final class Appending {
    /** What was there at a glance; null if nothing. Other appends may have changed it since. */
    final @Nullable BasicFileAttributes glanced;

    /** The bytes, from position 0; null if there is no such append, or it has become a write. */
    final AttemptLocal<@Nullable Content> added =
        new AttemptLocal<@Nullable Content>(workspace.tx, null);

    /** The file that the appends have become writes to, if they have. */
    final AttemptLocal<@Nullable Node> target =
        new AttemptLocal<@Nullable Node>(workspace.tx, null);

    final AttemptLocal<Boolean> creates = new AttemptLocal<>(workspace.tx, false);
    final Spill spill = workspace.newSpill();

    private Appending(@Nullable BasicFileAttributes glanced) {
      this.glanced = glanced;
    }

    Path origin() {
      return requireNonNull(origin);
    }

    /** Notes an opening, which makes the file if it may and has to. */
    void open(boolean mayCreate) {
      creates.set(creates.get() || mayCreate);
      if (glanced == null) {
        workspace.tx.add(requireNonNull(stamps).madeByAppend, 0);
        touchListing();
        set(content());
      }
    }

    /** Reads again what the appends depend on. */
    void confirm() throws IOException {
      readIdentity();
      workspace.confirm(parentEntry());
    }

    Content content() {
      Content content = added.get();
      return content != null ? content : Content.of(0);
    }

    void set(Content content) {
      workspace.enlist();
      workspace.tx.add(requireNonNull(stamps).appended, 0);
      added.set(content);
    }

    /** Loads the entry if need be, and returns the file. */
    Node resolve() throws IOException {
      Node node = target.get() != null ? target.get() : load().node();
      if (node == null) {
        throw new NoSuchFileException(origin().toString());
      }
      return node;
    }

    private void becomeWrites() throws IOException {
      Node node = node();
      Content content = added.get();
      if (content != null) {
        if (node == null && creates.get()) {
          node = new Node(Entry.this, Node.Kind.FILE, null);
          Entry.this.set(node, name);
        }
        if (node == null || node.kind != Node.Kind.FILE) {
          throw Refusals.of(origin(), "another program has replaced it");
        }
        Content whole = node.content();
        long end = whole.size();
        for (Extent extent : content.extents()) {
          whole = whole.with(extent.shifted(end));
        }
        node.setContent(whole);
        added.set(null);
      }
      target.set(node);
    }
  }

  Entry(Workspace workspace, @Nullable Node folder, Path name) {
    this.workspace = workspace;
    this.folder = folder;
    this.name = name;
    Path above = folder == null ? null : folder.origin();
    origin = folder == null ? name : above == null ? null : above.resolve(name);
    stamps = origin == null ? null : workspace.volume.stamps.of(origin);
    changed = new AttemptLocal<@Nullable Change>(workspace.tx, null);
  }

  /** Looks at the disk, once. */
  Entry load() throws IOException {
    if (!loaded && origin != null) {
      Path path = workspace.volume.onDisk(origin);
      readStamps();
      BasicFileAttributes found =
          workspace.<@Nullable BasicFileAttributes>observe(
              this, () -> workspace.volume.attributesOf(path));
      committed = found == null ? null : new Node(this, found);
      workspace.entries.add(this);
      if (workspace.isLone) {
        showPendingFile();
      }
    }
    loaded = true;
    Appending appends = appending;
    if (appends != null && appends.target.get() == null) {
      workspace.evenIfReadOnly(appends::becomeWrites);
    }
    return this;
  }

  /**
   * Shows the file that is <em>pending</em> here, if there is one: a stream outside any block has
   * opened it as a new file, and has not committed yet. The disk does not have it, and no block
   * that only looks sees it, so it appears to both whole. Calls outside a block see it empty, as on
   * any file system. So does a block that changes it by name, unless it has found it missing
   * before.
   */
  void showPendingFile() throws IOException {
    if (origin == null
        || committed != null
        || changed.get() != null
        || wasSeen
        || requireNonNull(folder).wasListed) {
      return;
    }
    List<OpenWriter> makers = makers();
    if (!makers.isEmpty()) {
      if (pending == null) {
        pending = new Node(this, Node.Kind.FILE, makers.get(0).permissions());
      }
      pending.modified.set(makers.get(0).openedAt());
      changed.set(new Change(pending, name, makers));
    }
  }

  /** A commit that opens or makes a pending file has written the stamp that is read here last. */
  private List<OpenWriter> makers() throws IOException {
    List<OpenWriter> makers = workspace.volume.channels.makersAt(this);
    readIdentity();
    return makers;
  }

  /** Gives the pending file that it shows another name, under which it stays pending. */
  void passPendingFileTo(Entry target, Path spelling) {
    Change now = requireNonNull(changed.get());
    writeStamps();
    target.writeStamps();
    changed.set(new Change(null, name, List.of()));
    target.changed.set(new Change(now.node, spelling, now.makers));
  }

  /** If the entry shows a pending file, this transaction makes that. */
  void makePendingFile() {
    if (isPending()) {
      set(node(), name);
    }
  }

  /**
   * Begins to append without loading the entry. Returns null if that has been loaded, or if opening
   * the file might fail or is not plain; the caller then takes the ordinary way.
   */
  @Nullable Appending tryAppending(boolean mayCreate) throws IOException {
    Node parent = folder;
    if (loaded || stamps == null || parent == null || parent.permissions.get() != null) {
      return null;
    }
    Runnable read =
        () -> {
          readIdentity();
          if (!mayCreate) {
            workspace.tx.read(stamps.madeByAppend);
          }
        };
    Path path = workspace.volume.onDisk(requireNonNull(origin));
    read.run();
    Appending earlier = appending;
    Appending appends;
    try {
      appends =
          parent.<@Nullable Appending>observe(
              () -> {
                BasicFileAttributes found = workspace.volume.attributesOf(path);
                boolean plain =
                    found == null
                        ? mayCreate && Files.isWritable(parent.onDisk())
                        : found.isRegularFile() && Files.isWritable(path);
                return !plain ? null : earlier != null ? earlier : new Appending(found);
              });
    } finally {
      read.run();
    }
    if (appends != null && appends.glanced == null && !makers().isEmpty()) {
      return null;
    }
    if (appends != null) {
      appending = appends;
      appends.open(mayCreate);
    }
    return appends;
  }

  /** The appends that have not become writes, if there are any. */
  @Nullable Appending pendingAppends() {
    return appending != null && appending.added.get() != null ? appending : null;
  }

  /** The entry that the folder had when it was first looked at. */
  @Nullable Entry parentEntry() {
    return folder == null ? null : folder.source;
  }

  void readIdentity() {
    if (stamps != null) {
      workspace.tx.read(stamps.identity);
    }
  }

  void readStamps() {
    if (stamps != null) {
      workspace.tx.read(stamps.identity);
      workspace.tx.read(stamps.appended);
    }
  }

  void readListing() {
    workspace.tx.read(requireNonNull(stamps).listing);
  }

  /** Makes this attempt conflict with all that have looked at the entry, or append to it. */
  void writeStamp() {
    workspace.enlist();
    if (stamps != null) {
      workspace.tx.add(stamps.identity, 0);
    }
  }

  /** The same, and with all that have listed its folder. */
  void writeStamps() {
    writeStamp();
    touchListing();
  }

  private void touchListing() {
    Entry above = parentEntry();
    if (above != null) {
      workspace.tx.add(requireNonNull(above.stamps).listing, 0);
    }
  }

  @Nullable Node committed() {
    return committed;
  }

  /** What was here before the attempt's changes: the committed node, or a pending file. */
  @Nullable Node original() {
    return committed != null ? committed : pending;
  }

  /** Whether it names a pending file, which this attempt has not made. */
  boolean isPending() {
    Change now = changed.get();
    return now != null && !now.makers.isEmpty();
  }

  @Nullable Node node() {
    Change now = changed.get();
    return now == null ? committed : now.node;
  }

  /** Whether something was put here or taken away, if only to get another spelling. */
  boolean isChanged() {
    return changed.get() != null && !isPending();
  }

  /** The name as it is to be on the disk. */
  Path spelling() {
    Change now = changed.get();
    return now == null ? name : now.spelling;
  }

  void set(@Nullable Node node, Path spelling) {
    writeStamps();
    Change before = changed.get();
    if (before != null) {
      before.makers.forEach(maker -> maker.noteMade());
    }
    changed.set(new Change(node, spelling, List.of()));
  }
}
