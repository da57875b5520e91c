package dev.opaline.stm.io.store;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.FileSystem;
import java.util.ArrayList;
import java.util.List;

/** Checks a journal from end to end, and finds what it has committed. It changes nothing. */
final class JournalReader {
  private final Disk.Handle file;
  private final FileSystem names;
  private final RecordReader records;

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
  private boolean damaged;

  /**
   * Throws with the reason, to follow "because", if the journal cannot be used.
   *
   * @param lenient whether to read as far as the records are whole instead
   */
  JournalReader(Disk.Handle file, FileSystem names, boolean lenient) throws IOException {
    this.file = file;
    this.names = names;
    records = new RecordReader(file, file.size());
    // Each record has checksums of its own, so they can be read even after a damaged start.
    for (Salvage.Step part :
        List.<Salvage.Step>of(this::readStart, () -> records.readAll(this::take))) {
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
    version = records.readStart(Journal.SIGNATURE, "a journal");
    RecordReader.requireKnown(version, Journal.VERSION);
  }

  List<Commit> commits() {
    return commits;
  }

  int version() {
    return version;
  }

  /** Where the last whole record ends. */
  long end() {
    return records.end();
  }

  /** How much is known to have been synced. */
  long durable() {
    return records.durable();
  }

  boolean isDamaged() {
    return damaged;
  }

  private void take(Header header, ByteBuffer encoded, long data) throws IOException {
    byte[] bytes = new byte[encoded.remaining()];
    encoded.get(bytes);
    List<Op> ops = Op.decode(bytes, names, file, data);
    int kind = header.kind();
    switch (kind) {
      case Header.COMMIT, Header.ALONE ->
          commits.add(new Commit(ops, kind == Header.ALONE || Op.anyExclusive(ops)));
      case Header.DETACHED, Header.RESUMED -> commits.replaceAll(Commit::withoutFirstHalf);
      case Header.SYNCED, Header.APPLIED -> {}
      default -> throw new IOException("it has a record of unknown kind " + kind);
    }
  }
}
