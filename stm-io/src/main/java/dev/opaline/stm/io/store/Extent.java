package dev.opaline.stm.io.store;

import java.io.IOException;
import java.nio.ByteBuffer;

/** A run of a file's bytes, which lies at {@code offset} in some source. */
public record Extent(long position, long length, ByteSource source, long offset) {
  private static final int CHUNK = 1 << 16;

  /** Takes bytes in order. */
  public interface Sink {
    void accept(ByteBuffer bytes, long position) throws IOException;
  }

  public long end() {
    return position + length;
  }

  /** The same bytes, further on in the file. */
  public Extent shifted(long distance) {
    return new Extent(position + distance, length, source, offset);
  }

  /** The part between two positions of the file, which must overlap it. */
  public Extent clipped(long from, long to) {
    long start = Math.max(from, position);
    return new Extent(start, Math.min(to, end()) - start, source, offset + start - position);
  }

  /** Passes the bytes on in chunks, each with its position in the file. */
  public void copyTo(Sink sink) throws IOException {
    ByteBuffer chunk = ByteBuffer.allocate((int) Math.min(length, CHUNK));
    for (long done = 0; done < length; done += chunk.capacity()) {
      chunk.clear().limit((int) Math.min(length - done, CHUNK));
      source.read(chunk, offset + done);
      sink.accept(chunk.flip(), position + done);
    }
  }
}
