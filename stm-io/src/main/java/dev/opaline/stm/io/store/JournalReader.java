package dev.opaline.stm.io.store;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.FileSystem;
import java.util.ArrayList;
import java.util.List;
import java.util.zip.CRC32C;

/** Checks a journal from end to end, and finds what it has committed. It changes nothing. */
final class JournalReader {
  private static final int WINDOW = 1 << 16;

  private final Disk.Handle file;
  private final FileSystem names;
  private final long size;

  /** The operations of all commits that are still to be applied, in order. */
  final List<Op> ops = new ArrayList<>();

  /** Where the last whole record ends. */
  long end = Journal.START;

  /** Throws with the reason, to follow "because", if the journal cannot be used. */
  JournalReader(Disk.Handle file, FileSystem names) throws IOException {
    this.file = file;
    this.names = names;
    size = file.size();
    checkVersion();
    while (readRecord()) {}
    if (isKnownToBeDurable(end)) {
      throw new IOException("it is damaged at byte " + end + ", which had been synced");
    }
  }

  private void checkVersion() throws IOException {
    ByteBuffer signature = ByteBuffer.wrap(Journal.SIGNATURE);
    if (size < Journal.START || !read(0, signature.remaining()).equals(signature)) {
      throw new IOException("it is damaged: it does not start as a journal does");
    }
    int version = read(signature.remaining(), Integer.BYTES).getInt();
    if (version != Journal.VERSION) {
      throw new IOException(
          "it has format version %d, and this library reads version %d; use a newer library"
              .formatted(version, Journal.VERSION));
    }
  }

  private boolean readRecord() throws IOException {
    Header header =
        size - end < Header.LENGTH ? null : Header.decode(read(end, Header.LENGTH), end);
    if (header == null || header.recordLength() > size - end) {
      return false;
    }
    long body = end + Header.LENGTH;
    Extent checked = new Extent(body, header.opsLength() + header.dataLength(), file, body);
    CRC32C crc = new CRC32C();
    checked.copyTo((bytes, position) -> crc.update(bytes));
    if (read(checked.end(), Integer.BYTES).getInt() != (int) crc.getValue()) {
      return false;
    }
    switch (header.kind()) {
      case Header.COMMIT -> {
        byte[] encoded = read(body, header.opsLength()).array();
        ops.addAll(Op.decode(encoded, names, file, body + encoded.length));
      }
      case Header.DETACHED -> ops.removeIf(op -> op.kind().isFirstHalf());
      case Header.SYNCED -> {}
      default -> throw new IOException("it has a record of unknown kind " + header.kind());
    }
    end += header.recordLength();
    return true;
  }

  /**
   * Whether a later record says that this offset had been synced. A whole record after a broken one
   * does not show that: unsynced writes reach the disk in any order.
   */
  private boolean isKnownToBeDurable(long offset) throws IOException {
    for (long start = offset + 1; start + Header.LENGTH <= size; start += WINDOW) {
      ByteBuffer window = read(start, (int) Math.min(size - start, WINDOW + Header.LENGTH));
      for (int i = 0; i + Header.LENGTH <= window.limit(); i++) {
        if (window.getInt(i) == Header.MAGIC) {
          Header header = Header.decode(window.slice(i, Header.LENGTH), start + i);
          if (header != null && header.durable() > offset) {
            return true;
          }
        }
      }
    }
    return false;
  }

  private ByteBuffer read(long position, int length) throws IOException {
    ByteBuffer bytes = ByteBuffer.allocate(length);
    file.read(bytes, position);
    return bytes.flip();
  }
}
