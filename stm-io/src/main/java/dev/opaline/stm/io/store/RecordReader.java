package dev.opaline.stm.io.store;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.zip.CRC32C;
import org.jspecify.annotations.Nullable;

/**
 * Reads a file of records, and tells a torn tail from damage. It changes nothing. Its exceptions
 * give a reason, to follow "because".
 */
public final class RecordReader {
  private static final int WINDOW = 1 << 18;

  /** Is shown each whole record. */
  public interface Visitor {
    /**
     * The buffer has an array, and is valid until this returns.
     *
     * @param data where the record's data lies in the file
     */
    void visit(Header header, ByteBuffer ops, long data) throws IOException;
  }

  private final ByteSource file;
  private final long size;

  // The bytes that were read last, and where they lie.
  private final ByteBuffer window;
  private long windowStart;

  private long end = Header.START;
  private long durable = Header.START;

  /** Reads no further than {@code size}. */
  public RecordReader(ByteSource file, long size) {
    this.file = file;
    this.size = size;
    window = ByteBuffer.allocate((int) Math.min(size, WINDOW)).limit(0);
  }

  /**
   * Returns the format version.
   *
   * @param what the kind of file, as in "a journal"
   */
  public int readStart(byte[] signature, String what) throws IOException {
    if (size < Header.START || !view(0, signature.length).equals(ByteBuffer.wrap(signature))) {
      throw new IOException("it is damaged at byte 0: it does not start as " + what + " does");
    }
    return view(signature.length, Integer.BYTES).getInt();
  }

  /** Throws unless this library knows that version. */
  public static void requireKnown(int version, int newest) throws IOException {
    if (version < 1 || version > newest) {
      throw new IOException(
          ("it has format version %d, and this library reads up to version %d; either it is"
                  + " damaged at byte 8, or it needs a newer library")
              .formatted(version, newest));
    }
  }

  /** Reads as far as the records are whole, and then throws unless the rest is a torn tail. */
  public void readAll(Visitor visitor) throws IOException {
    if (headerAt(Header.START) == null && headerAt(Header.MARK_END) != null) {
      end = Header.MARK_END; // the mark is rewritten in place, so a loss of power may tear it
    }
    while (readRecord(visitor)) {}
    if (durable > size) {
      throw new IOException(
          ("it is damaged: it ends at byte %d, although %d had been synced; if it is a copy, copy"
                  + " it again")
              .formatted(size, durable));
    }
    if (durable > end || isKnownToBeDurable(end)) {
      throw new IOException("it is damaged at byte " + end + ", which had been synced");
    }
  }

  /** Reads from the start of a record to the size, all of which must be whole records. */
  public void readFrom(long start, Visitor visitor) throws IOException {
    end = start;
    while (readRecord(visitor)) {}
    if (end != size) {
      throw new IOException("it is damaged at byte " + end);
    }
  }

  /** Where the last whole record ends. During a visit, that is where the visited one begins. */
  public long end() {
    return end;
  }

  /** How much is known to have been synced. */
  public long durable() {
    return durable;
  }

  private @Nullable Header headerAt(long offset) throws IOException {
    return size - offset < Header.LENGTH
        ? null
        : Header.decode(view(offset, Header.LENGTH), offset);
  }

  /** A length is believed only after both checksums, so damage cannot make it allocate. */
  private boolean readRecord(Visitor visitor) throws IOException {
    Header header = headerAt(end);
    if (header == null) {
      return false;
    }
    durable = Math.max(durable, header.durable());
    if (header.recordLength() > size - end) {
      return false;
    }
    long body = end + Header.LENGTH;
    long bodyEnd = body + header.opsLength() + header.dataLength();
    CRC32C crc = new CRC32C();
    for (long at = body; at < bodyEnd; at += WINDOW) {
      crc.update(view(at, (int) Math.min(bodyEnd - at, WINDOW)));
    }
    if (view(bodyEnd, Integer.BYTES).getInt() != (int) crc.getValue()) {
      return false;
    }
    visitor.visit(header, view(body, header.opsLength()), body + header.opsLength());
    end += header.recordLength();
    return true;
  }

  /**
   * Whether a later record says that this offset had been synced. A whole record after a broken one
   * does not show that: unsynced writes reach the disk in any order.
   */
  private boolean isKnownToBeDurable(long offset) throws IOException {
    for (long start = offset + 1; start + Header.LENGTH <= size; start += WINDOW - Header.LENGTH) {
      ByteBuffer bytes = view(start, (int) Math.min(size - start, WINDOW));
      for (int i = 0; i + Header.LENGTH <= bytes.limit(); i++) {
        if (bytes.getInt(i) == Header.MAGIC) {
          Header header = Header.decode(bytes.slice(i, Header.LENGTH), start + i);
          if (header != null && header.durable() > offset) {
            return true;
          }
        }
      }
    }
    return false;
  }

  /** The bytes, which are valid until the next call. */
  private ByteBuffer view(long position, int length) throws IOException {
    if (length > window.capacity()) {
      ByteBuffer bytes = ByteBuffer.allocate(length);
      file.read(bytes, position);
      return bytes.flip();
    }
    if (position < windowStart || position + length > windowStart + window.limit()) {
      windowStart = position;
      window.clear().limit((int) Math.min(size - position, window.capacity()));
      try {
        file.read(window, position);
      } finally {
        window.flip();
      }
    }
    return window.slice((int) (position - windowStart), length);
  }
}
