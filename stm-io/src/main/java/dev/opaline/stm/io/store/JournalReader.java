package dev.opaline.stm.io.store;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.FileSystem;
import java.util.ArrayList;
import java.util.List;
import java.util.zip.CRC32C;
import org.jspecify.annotations.Nullable;

/** Checks a journal from end to end, and finds what it has committed. It changes nothing. */
final class JournalReader {
  private static final int WINDOW = 1 << 16;

  private final Disk.Handle file;
  private final FileSystem names;
  private final long size;

  /** What is still to be done of one commit. */
  record Commit(List<Op> ops, boolean runsAlone) {
    Commit withoutFirstHalf() {
      return runsAlone
          ? new Commit(ops.stream().filter(op -> !op.kind().isFirstHalf()).toList(), true)
          : this;
    }
  }

  private final List<Commit> commits = new ArrayList<>();
  private int version;
  private long end = Journal.START;
  private long durable = Journal.START;
  private boolean damaged;

  /**
   * Throws with the reason, to follow "because", if the journal cannot be used.
   *
   * @param lenient whether to read as far as the records are whole instead
   */
  JournalReader(Disk.Handle file, FileSystem names, boolean lenient) throws IOException {
    this.file = file;
    this.names = names;
    size = file.size();
    // Each record has checksums of its own, so they can be read even after a damaged start.
    for (Salvage.Step part : List.<Salvage.Step>of(this::readStart, this::readRecords)) {
      try {
        part.take();
      } catch (IOException e) {
        if (!lenient) {
          throw e;
        }
        damaged = true;
      }
    }
  }

  private void readStart() throws IOException {
    ByteBuffer signature = ByteBuffer.wrap(Journal.SIGNATURE);
    if (size < Journal.START || !read(0, signature.remaining()).equals(signature)) {
      throw new IOException("it is damaged: it does not start as a journal does");
    }
    version = read(signature.remaining(), Integer.BYTES).getInt();
    if (version < 1 || version > Journal.VERSION) {
      throw new IOException(
          ("it has format version %d, and this library reads up to version %d; either it is"
                  + " damaged, or it needs a newer library")
              .formatted(version, Journal.VERSION));
    }
  }

  private void readRecords() throws IOException {
    if (headerAt(Journal.START) == null && headerAt(Journal.MARK_END) != null) {
      end = Journal.MARK_END; // the mark is rewritten in place, so a loss of power may tear it
    }
    while (readRecord()) {}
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

  List<Commit> commits() {
    return commits;
  }

  int version() {
    return version;
  }

  /** Where the last whole record ends. */
  long end() {
    return end;
  }

  /** How much is known to have been synced. */
  long durable() {
    return durable;
  }

  boolean isDamaged() {
    return damaged;
  }

  private @Nullable Header headerAt(long offset) throws IOException {
    return size - offset < Header.LENGTH
        ? null
        : Header.decode(read(offset, Header.LENGTH), offset);
  }

  private boolean readRecord() throws IOException {
    Header header = headerAt(end);
    if (header == null) {
      return false;
    }
    durable = Math.max(durable, header.durable());
    if (header.recordLength() > size - end) {
      return false;
    }
    long body = end + Header.LENGTH;
    Extent checked = new Extent(body, header.opsLength() + header.dataLength(), file, body);
    CRC32C crc = new CRC32C();
    checked.copyTo((bytes, position) -> crc.update(bytes));
    if (read(checked.end(), Integer.BYTES).getInt() != (int) crc.getValue()) {
      return false;
    }
    byte[] encoded = read(body, header.opsLength()).array();
    take(header.kind(), Op.decode(encoded, names, file, body + encoded.length));
    end += header.recordLength();
    return true;
  }

  private void take(int kind, List<Op> ops) throws IOException {
    switch (kind) {
      case Header.COMMIT, Header.ALONE ->
          commits.add(new Commit(ops, kind == Header.ALONE || Op.anyExclusive(ops)));
      case Header.DETACHED, Header.RESUMED -> commits.replaceAll(Commit::withoutFirstHalf);
      case Header.SYNCED, Header.APPLIED -> {}
      default -> throw new IOException("it has a record of unknown kind " + kind);
    }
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
