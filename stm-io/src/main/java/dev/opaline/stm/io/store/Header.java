package dev.opaline.stm.io.store;

import java.nio.ByteBuffer;
import java.util.zip.CRC32C;
import org.jspecify.annotations.Nullable;

/**
 * The start of a record, in the journal or in a store's file. The operations, their data and a
 * checksum of both follow.
 *
 * @param durable how much of the file had been synced when this record was written
 */
public record Header(int kind, long durable, int opsLength, long dataLength) {
  static final int LENGTH = 32;

  /** What a record takes besides its operations and data. */
  public static final int OVERHEAD = LENGTH + Integer.BYTES;

  /** Where the first record lies: after a signature of eight bytes and the version. */
  public static final int START = 12;

  /**
   * The first record is the <em>mark</em>, which is rewritten after each sync to say how much that
   * covered. Without it, damage to the last commit, or a copy that stopped early, would look like a
   * torn tail.
   */
  public static final int MARK_END = START + OVERHEAD;

  static final int MAGIC = 0xC0_52_45_43;

  /** A {@link #kind}: a commit. */
  public static final int COMMIT = 1;

  /** A {@link #kind}: the first half of the commit before is done, and durable. */
  static final int DETACHED = 2;

  /** A {@link #kind}: it only tells how much was synced. The mark is one. */
  public static final int SYNCED = 3;

  /** A {@link #kind} of format 2: the files have received a commit. Recovery ignores it. */
  static final int APPLIED = 4;

  /** A {@link #kind} of format 2: a recovery has finished the moves, and begun to write files. */
  static final int RESUMED = 5;

  /** A {@link #kind}: a commit that is alone in the journal, and runs in two halves. */
  static final int ALONE = 6;

  long recordLength() {
    return (long) OVERHEAD + opsLength + dataLength;
  }

  /** What a file starts with. */
  public static ByteBuffer start(byte[] signature, int version) {
    return ByteBuffer.allocate(START).put(signature).putInt(version).flip();
  }

  /** The mark's header, to be written at {@link #START}. The checksum after it is 0. */
  public static ByteBuffer mark(long durable) {
    return new Header(SYNCED, durable, 0, 0).encode(START);
  }

  /** The checksum covers the record's offset, so a copy of a journal inside a file is no record. */
  ByteBuffer encode(long offset) {
    ByteBuffer bytes = ByteBuffer.allocate(LENGTH);
    bytes.putInt(MAGIC).putInt(kind).putLong(durable).putInt(opsLength).putLong(dataLength);
    CRC32C crc = new CRC32C();
    crc.update(bytes.array(), 0, bytes.position());
    crc.update(ByteBuffer.allocate(Long.BYTES).putLong(0, offset));
    return bytes.putInt((int) crc.getValue()).flip();
  }

  /** Null unless these {@link #LENGTH} bytes are a header that was written at this offset. */
  static @Nullable Header decode(ByteBuffer bytes, long offset) {
    if (bytes.getInt(0) != MAGIC) {
      return null;
    }
    var header = new Header(bytes.getInt(4), bytes.getLong(8), bytes.getInt(16), bytes.getLong(20));
    boolean isSane = header.opsLength >= 0 && header.dataLength >= 0 && header.recordLength() > 0;
    return isSane && header.encode(offset).equals(bytes) ? header : null;
  }
}
