package dev.opaline.stm.io;

import static java.nio.file.LinkOption.NOFOLLOW_LINKS;
import static java.nio.file.StandardOpenOption.READ;
import static java.util.Objects.requireNonNull;

import dev.opaline.stm.engine.Transaction;
import dev.opaline.stm.io.store.Content;
import dev.opaline.stm.io.store.Disk;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.channels.FileLock;
import org.jspecify.annotations.Nullable;

/** A channel that was opened inside a block. It works on the attempt's node, and ends with it. */
final class BlockChannel extends ContentChannel implements Workspace.OwnChannel {
  private final Workspace workspace;

  /** The file; null if the channel was opened without looking at it. */
  private final @Nullable Node opened;

  private final Entry.@Nullable Appending appends;

  /** Null once the channel is closed, or the block that opened it has been undone. */
  private final AttemptLocal<@Nullable Long> cursor;

  private Disk.@Nullable Handle committed;

  BlockChannel(Workspace workspace, OpenRequest request) throws IOException {
    super(request);
    this.workspace = workspace;
    if (request.writes()) {
      workspace.enlist();
    }
    appends = request.tryAppending(workspace, request.creates());
    opened = appends == null ? request.open(workspace) : null;
    if (request.deletesOnClose()) {
      Operations.delete(workspace, request.path()); // at once, as on Unix
    }
    cursor = new AttemptLocal<@Nullable Long>(workspace.tx, null);
    cursor.set(0L);
    workspace.channels.add(this);
    workspace.volume.channels.add(this);
  }

  private Node node() throws IOException {
    return opened != null ? opened : requireNonNull(appends).resolve();
  }

  @Override
  void append(ByteBuffer bytes) throws IOException {
    if (appends == null || appends.target.get() != null) {
      super.append(bytes);
    } else {
      Content before = appends.content();
      appends.set(written(before, before.size(), bytes, appends.spill));
    }
  }

  /** The block's commit does it. */
  @Override
  void save() {}

  /** Its block then finds it still open, and commits nothing. */
  @Override
  public void abandon() throws IOException {
    close();
  }

  @Override
  FileLock takeLock(long position, long size, boolean shared, boolean waits) {
    throw Unsupported.locking();
  }

  @Override
  void requireUsable() {
    if (!workspace.isCurrent() || cursor.get() == null) {
      throw new IllegalStateException(
          "The stream on %s belongs to the block that opened it, which has ended or is another thread's; open, use and close it in one block"
              .formatted(request.path()));
    }
  }

  @Override
  public void requireNotWriting() {
    if (request.writes() && cursor.get() != null) {
      throw new IllegalStateException(
          "The stream on %s was still open for writing when its block ended, so nothing was committed; close it inside the block"
              .formatted(request.path()));
    }
  }

  @Override
  boolean isFolder() {
    return opened != null && opened.kind == Node.Kind.FOLDER;
  }

  @Override
  Content content() throws IOException {
    return node().content();
  }

  @Override
  void setContent(Content content) throws IOException {
    node().setContent(content);
  }

  @Override
  long cursor() {
    return requireNonNull(cursor.get());
  }

  @Override
  void setCursor(long position) {
    cursor.set(position);
  }

  @Override
  Spill spill() throws IOException {
    return node().spill();
  }

  @Override
  void readCommitted(ByteBuffer into, long position) throws IOException {
    Node node = node();
    node.observe(
        () -> {
          if (committed == null) {
            committed = workspace.volume.store.disk.open(node.onDisk(), READ, NOFOLLOW_LINKS);
          }
          committed.read(into, position);
          return true;
        });
  }

  /** Elsewhere, the end of the attempt releases it. */
  @Override
  void end() {
    if (Transaction.runningOrNull() != null && workspace.isCurrent()) {
      // So it counts as open again if this block is undone, and its last writes are too.
      cursor.set(null);
      release();
    }
  }

  @Override
  public void release() {
    workspace.volume.channels.remove(this);
    if (opened != null) {
      opened.rest();
    } else {
      requireNonNull(appends).spill.rest();
    }
    try {
      if (committed != null) {
        committed.close();
      }
    } catch (IOException e) {
      // It was only read.
    }
    committed = null;
  }
}
