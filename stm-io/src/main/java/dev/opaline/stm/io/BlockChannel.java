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
final class BlockChannel extends ContentChannel {
  private final Workspace workspace;

  /** The file; null if the channel was opened without looking at it. */
  private final @Nullable Node opened;

  private final Entry.@Nullable Appending appends;

  /** Null once the channel is closed, or the block that opened it has been undone. */
  private final Local<@Nullable Long> cursor;

  private Disk.@Nullable Handle committed;

  BlockChannel(Workspace workspace, Opening opening) throws IOException {
    super(opening);
    this.workspace = workspace;
    if (opening.writes()) {
      workspace.enlist();
    }
    appends = opening.tryAppending(workspace);
    opened = appends == null ? opening.open(workspace) : null;
    if (opening.deletesOnClose()) {
      Operations.delete(workspace, opening.path()); // at once, as on Unix
    }
    cursor = new Local<@Nullable Long>(workspace.tx, null);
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

  @Override
  FileLock takeLock(long position, long size, boolean shared, boolean waits) {
    throw Unsupported.locking();
  }

  @Override
  void requireUsable() {
    if (!workspace.isCurrent() || cursor.get() == null) {
      throw new IllegalStateException(
          "The stream on %s belongs to the block that opened it, which has ended or is another thread's; open, use and close it in one block"
              .formatted(opening.path()));
    }
  }

  /** Called at commit: a wrapper of an open stream may hold data that it has not passed on. */
  void requireNotWriting() {
    if (opening.writes() && cursor.get() != null) {
      throw new IllegalStateException(
          "The stream on %s was still open for writing when its block ended, so nothing was committed; close it inside the block"
              .formatted(opening.path()));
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
    if (Transaction.isRunning() && workspace.isCurrent()) {
      // So it counts as open again if this block is undone, and its last writes are too.
      cursor.set(null);
      release();
    }
  }

  void release() {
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
