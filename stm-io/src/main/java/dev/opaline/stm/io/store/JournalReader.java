package dev.opaline.stm.io.store;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.FileSystem;
import java.nio.file.Path;
import java.util.Collection;
import java.util.List;
import java.util.NavigableMap;
import java.util.Set;
import java.util.TreeMap;
import java.util.function.Predicate;
import java.util.stream.Collectors;
import java.util.zip.CRC32C;
import org.jspecify.annotations.Nullable;

/** Checks a journal from end to end, and finds what it has committed. It changes nothing. */
final class JournalReader {
  private static final int WINDOW = 1 << 16;

  private final Disk.Handle file;
  private final FileSystem names;
  private final long size;

  /**
   * What is still to be done of one commit.
   *
   * @param appliedAt when the files received it, in milliseconds; 0 if that is not known
   * @param settled whether an earlier recovery has found it applied, and synced it
   */
  record Commit(List<Op> ops, boolean exclusive, long appliedAt, boolean settled) {
    Commit only(Predicate<Op> due) {
      return new Commit(ops.stream().filter(due).toList(), exclusive, appliedAt, settled);
    }
  }

  /** By the offsets of their records. */
  private final NavigableMap<Long, Commit> commits = new TreeMap<>();

  private final long lastWritten;
  private List<Op> verdicts = List.of();
  private @Nullable Epoch epoch;
  private int version;
  private long end = Journal.START;
  private boolean damaged;

  /**
   * Throws with the reason, to follow "because", if the journal cannot be used.
   *
   * @param lenient whether to stop at damage instead
   */
  JournalReader(Disk.Handle file, FileSystem names, long lastWritten, boolean lenient)
      throws IOException {
    this.file = file;
    this.names = names;
    this.lastWritten = lastWritten;
    size = file.size();
    ByteBuffer signature = ByteBuffer.wrap(Journal.SIGNATURE);
    if (size >= Journal.START && read(0, signature.remaining()).equals(signature)) {
      version = read(signature.remaining(), Integer.BYTES).getInt();
    }
    if (version != 0 && version != 1 && version != Journal.VERSION) {
      throw new IOException(
          "it has format version %d, and this library reads up to version %d; use a newer library"
              .formatted(version, Journal.VERSION));
    }
    try {
      readAll();
    } catch (IOException e) {
      if (!lenient) {
        throw e;
      }
      damaged = true;
    }
  }

  private void readAll() throws IOException {
    if (version == 0) {
      throw new IOException("it is damaged: it does not start as a journal does");
    }
    while (readRecord()) {}
    if (isKnownToBeDurable(end)) {
      throw new IOException("it is damaged at byte " + end + ", which had been synced");
    }
  }

  Collection<Commit> commits() {
    return commits.values();
  }

  /** What the last recovery found at the paths that it was about to change. */
  List<Op> verdicts() {
    return verdicts;
  }

  /** Null in the first format. */
  @Nullable Epoch epoch() {
    return epoch;
  }

  /** The file's own time, in milliseconds. */
  long lastWritten() {
    return lastWritten;
  }

  int version() {
    return version;
  }

  /** Where the last whole record ends. */
  long end() {
    return end;
  }

  boolean isDamaged() {
    return damaged;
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
    byte[] encoded = read(body, header.opsLength()).array();
    take(header.kind(), Op.decode(encoded, names, file, body + encoded.length));
    end += header.recordLength();
    return true;
  }

  private void take(int kind, List<Op> ops) throws IOException {
    switch (kind) {
      case Header.COMMIT, Header.ALONE ->
          commits.put(end, new Commit(ops, kind == Header.ALONE || Op.anyExclusive(ops), 0, false));
      case Header.DETACHED ->
          commits.replaceAll((at, all) -> all.only(op -> !op.kind().isFirstHalf()));
      case Header.SYNCED -> epoch = ops.isEmpty() ? epoch : Epoch.from(ops.get(0));
      case Header.APPLIED -> {
        for (Op note : ops) {
          commits.computeIfPresent(
              note.number(),
              (at, done) -> new Commit(done.ops, done.exclusive, note.size(), false));
        }
      }
      case Header.RESUMED -> resume(ops.get(0), ops.subList(1, ops.size()));
      default -> throw new IOException("it has a record of unknown kind " + kind);
    }
  }

  /** The listed paths are all that is left to do, and none of them counts as applied any more. */
  private void resume(Op note, List<Op> listed) throws IOException {
    epoch = Epoch.from(note);
    verdicts = listed;
    Set<Path> paths = listed.stream().map(Op::path).collect(Collectors.toSet());
    boolean wasCached = note.number() == 1;
    commits.replaceAll(
        (at, all) ->
            new Commit(all.ops, all.exclusive, 0, all.settled || (wasCached && all.appliedAt > 0))
                .only(op -> paths.contains(op.path()) && (!all.exclusive || !op.kind().isMove())));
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
