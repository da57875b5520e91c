package dev.opaline.stm.io;

import static java.nio.file.LinkOption.NOFOLLOW_LINKS;
import static java.nio.file.StandardOpenOption.READ;
import static java.util.Objects.requireNonNull;

import dev.opaline.stm.engine.Transaction;
import dev.opaline.stm.io.store.Disk;
import java.io.IOException;
import java.nio.ByteBuffer;
import org.jspecify.annotations.Nullable;

/** A channel that was opened inside a block. It works on the attempt's node, and ends with it. */
final class BlockChannel extends ContentChannel {
  private final Workspace workspace;
  private final Node node;

  /** Null once the channel is closed, or the block that opened it has been undone. */
  private final Local<@Nullable Long> cursor;

  private Disk.@Nullable Handle committed;

  BlockChannel(Workspace workspace, Opening opening) throws IOException {
    super(opening);
    this.workspace = workspace;
    if (opening.writes()) {
      workspace.enlist();
    }
    node = opening.open(workspace);
    if (opening.deletesOnClose()) {
      Operations.delete(workspace, opening.path()); // at once, as on Unix
    }
    cursor = new Local<@Nullable Long>(workspace.tx, null);
    cursor.set(0L);
    workspace.channels.add(this);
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
    return node.kind == Node.Kind.FOLDER;
  }

  @Override
  Content content() {
    return node.content();
  }

  @Override
  void setContent(Content content) {
    node.setContent(content);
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
  Spill spill() {
    return node.spill();
  }

  @Override
  void readCommitted(ByteBuffer into, long position) throws IOException {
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
      cursor.set(
          null); // so it counts as open again if this block is undone, and its last writes too
      release();
    }
  }

  void release() {
    node.rest();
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
