package dev.opaline.stm.io.store;

import static java.util.Objects.requireNonNull;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.zip.CRC32C;
import org.jspecify.annotations.Nullable;

/** Writes records one after the other, through a buffer. It is for one thread at a time. */
public final class RecordWriter {
  private static final int BUFFER = 1 << 16;

  private final ByteBuffer buffer = ByteBuffer.allocate(BUFFER);
  private final CRC32C crc = new CRC32C();
  private Disk.@Nullable Handle file;

  /** Where the buffer's bytes belong. */
  private long flushed;

  /** Forgets what has not been flushed. */
  public void moveTo(Disk.Handle target, long position) {
    file = target;
    flushed = position;
    buffer.clear();
  }

  /** Where the next record begins. */
  public long position() {
    return flushed + buffer.position();
  }

  /** Writes a record that has no data. */
  public void write(int kind, long durable, ByteBuffer ops) throws IOException {
    begin(new Header(kind, durable, ops.remaining(), 0));
    add(ops);
    end();
  }

  void begin(Header header) throws IOException {
    put(header.encode(position()));
    crc.reset();
  }

  void add(ByteBuffer bytes) throws IOException {
    crc.update(bytes.duplicate());
    put(bytes);
  }

  void end() throws IOException {
    put(ByteBuffer.allocate(Integer.BYTES).putInt(0, (int) crc.getValue()));
  }

  private void put(ByteBuffer bytes) throws IOException {
    while (bytes.hasRemaining()) {
      if (!buffer.hasRemaining()) {
        flush();
      }
      int length = Math.min(bytes.remaining(), buffer.remaining());
      buffer.put(bytes.slice(bytes.position(), length));
      bytes.position(bytes.position() + length);
    }
  }

  /** Hands all to the file, and returns its {@link #position}. */
  public long flush() throws IOException {
    int length = buffer.position();
    if (length > 0) {
      requireNonNull(file).write(buffer.flip(), flushed);
      buffer.clear();
      flushed += length;
    }
    return flushed;
  }
}
