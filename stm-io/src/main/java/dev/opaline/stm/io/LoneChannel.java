package dev.opaline.stm.io;

import static java.util.Objects.requireNonNull;

import dev.opaline.stm.engine.Transaction;
import dev.opaline.stm.io.store.Extent;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.channels.FileChannel;
import java.nio.file.ClosedFileSystemException;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/**
 * A channel that was opened outside a block. It reads the file as it was at that moment, keeps its
 * writes to itself, and commits them when it is closed.
 */
final class LoneChannel extends ContentChannel {
  private final Volume volume;
  private final Spill spill;

  /** The file as it was; null if this channel can read none of it. */
  private final Pins.@Nullable Pin pin;

  private final boolean folder;
  private final long sizeAtOpen;
  private final @Nullable Object keyAtOpen;
  private Content content;
  private long cursor;

  /** The least size that {@code truncate} has left. */
  private long cutTo = Long.MAX_VALUE;

  private LoneChannel(Opening opening, Workspace workspace) throws IOException {
    super(opening);
    volume = workspace.volume;
    spill = new Spill(volume.store, new Spill.Budget());
    Node node = opening.check(workspace).node();
    folder = node != null && node.kind == Node.Kind.FOLDER;
    sizeAtOpen = node == null || opening.truncates() ? 0 : node.committedSize();
    keyAtOpen = node == null ? null : Attributes.of(node).fileKey();
    content = Content.of(sizeAtOpen);
    pin =
        node != null && !folder && opening.reads() && sizeAtOpen > 0 ? volume.pins.pin(node) : null;
  }

  static FileChannel open(Opening opening) throws IOException {
    return opening.path().volume().call(workspace -> new LoneChannel(opening, workspace));
  }

  @Override
  void requireUsable() {
    if (!volume.isOpen()) {
      throw new ClosedFileSystemException();
    }
    if (Transaction.running() != null) {
      throw new IllegalStateException(
          "The stream on %s was opened outside this block, which could not undo its use; open it inside the block"
              .formatted(opening.path()));
    }
  }

  @Override
  boolean isFolder() {
    return folder;
  }

  @Override
  Content content() {
    return content;
  }

  @Override
  void setContent(Content changed) {
    cutTo = changed.size() < content.size() ? Math.min(cutTo, changed.size()) : cutTo;
    content = changed;
  }

  @Override
  long cursor() {
    return cursor;
  }

  @Override
  void setCursor(long position) {
    cursor = position;
  }

  @Override
  Spill spill() {
    return spill;
  }

  @Override
  void readCommitted(ByteBuffer into, long position) throws IOException {
    requireNonNull(pin).read(into, position);
  }

  @Override
  void end() throws IOException {
    try {
      if (pin != null) {
        pin.close();
      }
      if (opening.writes() || opening.deletesOnClose()) {
        if (Transaction.running() != null) {
          throw new IllegalStateException(
              "The stream on %s was opened outside a block and closed inside one, so nothing was written; close it outside"
                  .formatted(opening.path()));
        }
        if (broken) {
          throw new IOException(opening.path() + " was left as it was, since a write to it failed");
        }
        volume.run(this::commit);
      }
    } finally {
      spill.discard();
    }
  }

  /** Opens the file again, and repeats the writes on what it holds now. */
  private void commit(Workspace workspace) throws IOException {
    Node node = opening.open(workspace);
    if (opening.deletesOnClose()) {
      Operations.delete(workspace, opening.path());
    } else if (content.written() != null || cutTo != Long.MAX_VALUE) {
      boolean patches = sizeAtOpen > 0 && !opening.appends();
      if (patches && !Objects.equals(keyAtOpen, Attributes.of(node).fileKey())) {
        throw Place.failure(opening.path(), "It was replaced while open, so nothing was written");
      }
      Content now = node.content().truncated(cutTo < sizeAtOpen ? cutTo : Long.MAX_VALUE);
      long shift = opening.appends() ? now.size() - content.kept() : 0;
      for (Extent extent : content.extents()) {
        now =
            now.with(
                new Extent(extent.position() + shift, extent.length(), spill, extent.offset()));
      }
      node.setContent(content.size() > content.kept() ? now.extended(content.size() + shift) : now);
    }
  }
}
