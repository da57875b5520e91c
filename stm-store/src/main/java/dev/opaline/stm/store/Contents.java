package dev.opaline.stm.store;

import dev.opaline.stm.io.store.ByteSource;
import dev.opaline.stm.io.store.Disk;
import dev.opaline.stm.io.store.Header;
import dev.opaline.stm.io.store.RecordReader;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.ByteBuffer;
import java.nio.charset.StandardCharsets;
import java.nio.file.FileSystemException;
import java.nio.file.Path;
import java.util.Collection;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.Map;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/** All that a store's file holds, as far as it is whole. Reading it changes nothing. */
final class Contents {
  private final Path path;
  private final RecordReader records;
  private final Map<Integer, History> tables = new LinkedHashMap<>();
  private final Set<String> names = new HashSet<>();

  private int lastTable;
  private long commits;
  private boolean hasWholeCheckpoint;

  /** Why the rest could not be read, if it is more than a torn tail. */
  private @Nullable String damage;

  /** It throws if the disk does, or the format is unknown. */
  Contents(Path path, Disk.Handle file) throws IOException {
    this.path = path;
    // A failing read is no damage, and must not lead to salvage.
    ByteSource source =
        (into, position) -> {
          try {
            file.read(into, position);
          } catch (IOException e) {
            throw new UncheckedIOException(e);
          }
        };
    records = new RecordReader(source, file.size());
    try {
      readVersion();
      readRecords();
    } catch (UncheckedIOException e) {
      throw refusal("reading it from byte " + end() + " on failed: " + e.getCause(), e.getCause());
    }
  }

  private void readVersion() throws IOException {
    int version;
    try {
      version = records.readStart(Format.SIGNATURE, "a store");
    } catch (IOException e) {
      damage = e.getMessage(); // each record has checksums of its own, so they can still be read
      return;
    }
    try {
      RecordReader.requireKnown(version, Format.VERSION);
    } catch (IOException e) {
      throw refusal(String.valueOf(e.getMessage()), null);
    }
  }

  private void readRecords() {
    try {
      records.readAll(this::take);
      if (!hasWholeCheckpoint) {
        throw new IOException(
            "it is damaged at byte " + end() + ", before the end of its checkpoint");
      }
    } catch (IOException e) {
      damage = e.getMessage();
    }
  }

  private void take(Header header, ByteBuffer ops, long data) throws IOException {
    try {
      int kind = header.kind();
      boolean isExpected =
          kind == Header.COMMIT
              || kind == Header.SYNCED
              || (kind == Format.CHECKPOINT && !hasWholeCheckpoint);
      if (!isExpected || header.dataLength() != 0) {
        throw new OpCursor.Malformed("no record of kind " + kind + " belongs there");
      }
      for (OpCursor op = new OpCursor(ops); op.next(); ) {
        take(op, kind == Format.CHECKPOINT);
      }
      commits += hasWholeCheckpoint && kind == Header.COMMIT ? 1 : 0;
      hasWholeCheckpoint |= kind == Header.SYNCED && end() > Header.START;
    } catch (OpCursor.Malformed e) {
      throw new IOException("it is damaged at byte " + end() + ": " + e.getMessage(), e);
    }
  }

  private void take(OpCursor op, boolean isKept) {
    lastTable = Math.max(lastTable, op.table());
    History table = tables.get(op.table());
    switch (op.code()) {
      case Format.CREATE -> create(op);
      case Format.DROP -> {
        if (table != null) {
          tables.remove(table.number);
          names.remove(table.name);
        }
      }
      case Format.PUT, Format.REPLACE, Format.PUT_FIRST, Format.REMOVE, Format.CLEAR -> {
        if (table != null) { // or else a commit has raced with a drop
          requireFit(op, table, isKept);
          table.add(op, isKept);
        }
      }
      default -> throw new OpCursor.Malformed("an operation has the unknown code " + op.code());
    }
  }

  private void create(OpCursor op) {
    String name = new String(op.key(), StandardCharsets.UTF_8);
    Kind kind = Kind.of(op.value());
    if (kind == null || tables.containsKey(op.table()) || !names.add(name)) {
      throw new OpCursor.Malformed("a name is made twice, or is of an unknown kind");
    }
    tables.put(op.table(), new History(op.table(), name, kind));
  }

  private static void requireFit(OpCursor op, History table, boolean isKept) {
    boolean fits =
        (table.kind.hasUsersKeys() || op.keyLength() <= (table.kind == Kind.QUEUE ? Long.BYTES : 0))
            && (table.kind != Kind.NUMBER || (op.isPut() && op.valueLength() == Long.BYTES))
            && (!isKept || (op.isPut() && !table.hasChanges()));
    if (!fits) {
      throw new OpCursor.Malformed(
          "an operation does not fit the " + table.kind.method + " " + table.name);
    }
  }

  /** An exception that names the file. */
  IOException refusal(String reason, @Nullable Throwable cause) {
    IOException refusal =
        new FileSystemException(path.toString(), null, "cannot be opened, because " + reason);
    refusal.initCause(cause);
    return refusal;
  }

  Collection<History> tables() {
    return tables.values();
  }

  /** The highest number that any operation gives as its table. */
  int lastTable() {
    return lastTable;
  }

  /** How many follow the checkpoint. */
  long commits() {
    return commits;
  }

  boolean hasWholeCheckpoint() {
    return hasWholeCheckpoint;
  }

  @Nullable String damage() {
    return damage;
  }

  /** Where the last whole record ends. */
  long end() {
    return records.end();
  }

  /** How much is known to have been synced. */
  long durable() {
    return records.durable();
  }
}
