package dev.opaline.stm.io.store;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * A file's content as changes to the committed file: its first {@code kept} bytes, then zeros up to
 * {@code size}, with extents on top. It is immutable, so undoing a block just drops the newer one.
 */
public record Content(long kept, long size, @Nullable Extents written) {
  /** A file of this size, unchanged. */
  public static Content of(long size) {
    return new Content(size, size, null);
  }

  public Content with(Extent extent) {
    return new Content(kept, Math.max(size, extent.end()), Extents.with(written, extent));
  }

  public Content truncated(long to) {
    return to >= size ? this : new Content(Math.min(kept, to), to, Extents.below(written, to));
  }

  public Content extended(long to) {
    return new Content(kept, Math.max(size, to), written);
  }

  public List<Extent> extents() {
    return extents(0, size);
  }

  List<Extent> extents(long from, long to) {
    List<Extent> extents = new ArrayList<>();
    Extents.collect(written, from, to, extents);
    return extents;
  }

  /** How long the committed file must be, for all that is kept and not overwritten to be there. */
  long baseNeeded() {
    return baseNeeded(kept, extents());
  }

  static long baseNeeded(long kept, List<Extent> extents) {
    long needed = kept;
    for (int i = extents.size() - 1; i >= 0 && extents.get(i).end() >= needed; i--) {
      needed = Math.min(needed, extents.get(i).position());
    }
    return needed;
  }

  /** Whether any byte beyond those that are kept is in no extent, and so zero. */
  static boolean hasHoles(long kept, long size, List<Extent> extents) {
    long covered = kept;
    for (Extent extent : extents) {
      covered = extent.position() <= covered ? Math.max(covered, extent.end()) : covered;
    }
    return covered < size;
  }

  /** Fills the buffer, which must not reach past the end. */
  public void read(ByteSource committed, ByteBuffer into, long position) throws IOException {
    long end = position + into.remaining();
    long at = position;
    for (Extent extent : extents(position, end)) {
      readUnwritten(committed, into, at, extent.position());
      extent.source().read(next(into, extent.length()), extent.offset());
      at = extent.end();
    }
    readUnwritten(committed, into, at, end);
  }

  private void readUnwritten(ByteSource committed, ByteBuffer into, long from, long to)
      throws IOException {
    long zerosFrom = Math.max(from, Math.min(to, kept));
    if (from < zerosFrom) {
      committed.read(next(into, zerosFrom - from), from);
    }
    for (long at = zerosFrom; at < to; at++) {
      into.put((byte) 0);
    }
  }

  private static ByteBuffer next(ByteBuffer buffer, long length) {
    ByteBuffer part = buffer.slice(buffer.position(), (int) length);
    buffer.position(buffer.position() + (int) length);
    return part;
  }
}
