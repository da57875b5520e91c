package dev.opaline.stm.io;

import static java.util.Objects.requireNonNull;

import dev.opaline.stm.engine.Stamp;
import java.io.IOException;
import java.nio.file.Path;
import java.util.Optional;
import org.jspecify.annotations.Nullable;

/** A name in a folder, or the root: what it named when first looked at, and what it names now. */
final class Entry {
  final Workspace workspace;

  /** Null for the root. */
  final @Nullable Node folder;

  final Path name;

  /** The committed path, relative to the root; null in a folder that is new. */
  final @Nullable Path origin;

  private final @Nullable Stamp stamp;
  private boolean loaded;
  private @Nullable Node committed;

  /** Null while this attempt has not changed it; empty once it has removed it. */
  @SuppressWarnings("NullableOptional") // three states
  private final Local<@Nullable Optional<Node>> changed;

  Entry(Workspace workspace, @Nullable Node folder, Path name) {
    this.workspace = workspace;
    this.folder = folder;
    this.name = name;
    Path above = folder == null ? null : folder.origin();
    origin = folder == null ? name : above == null ? null : above.resolve(name);
    stamp = origin == null ? null : workspace.volume.stamps.ofEntry(origin);
    changed = new Local<@Nullable Optional<Node>>(workspace.tx, null);
  }

  /** Looks at the disk, once. */
  Entry load() throws IOException {
    if (!loaded && origin != null) {
      Path path = workspace.volume.onDisk(origin);
      readStamp();
      committed = workspace.<@Nullable Node>observe(this, () -> Node.read(this, path));
      workspace.entries.add(this);
    }
    loaded = true;
    return this;
  }

  /** The entry that the folder had when it was first looked at. */
  @Nullable Entry parentEntry() {
    return folder == null ? null : folder.source;
  }

  void readStamp() {
    if (stamp != null) {
      workspace.tx.read(stamp);
    }
  }

  /** Makes this attempt conflict with all that have looked at the entry. */
  void writeStamp() {
    workspace.enlist();
    if (stamp != null) {
      workspace.tx.add(stamp, 0);
    }
  }

  @Nullable Node committed() {
    return committed;
  }

  @Nullable Node node() {
    Optional<Node> now = changed.get();
    return now == null ? committed : now.orElse(null);
  }

  void set(@Nullable Node node) {
    writeStamp();
    Path above = requireNonNull(folder).origin();
    if (above != null) {
      workspace.tx.add(workspace.volume.stamps.toChangeListing(above), 0);
    }
    changed.set(Optional.ofNullable(node));
  }
}
