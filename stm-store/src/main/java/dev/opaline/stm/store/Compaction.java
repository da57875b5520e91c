package dev.opaline.stm.store;

import static java.util.Objects.requireNonNull;

import dev.opaline.stm.io.store.ByteSource;
import dev.opaline.stm.io.store.Header;
import dev.opaline.stm.io.store.RecordReader;
import java.io.IOException;
import java.util.HashMap;
import java.util.Map;
import java.util.function.DoubleConsumer;
import java.util.function.IntFunction;
import org.jspecify.annotations.Nullable;

/**
 * Writes the checkpoint of a new file from the records of the old one. It never looks at memory and
 * decodes no value, so it holds up no transaction, and a value keeps the bytes that were checked at
 * its commit.
 */
final class Compaction {
  private static final int CHUNK = 1 << 16;

  /** How much it reads between two pauses. */
  private static final int STRIDE = 1 << 18;

  private final ByteSource source;
  private final long end;
  private final Draft draft;
  private final IntFunction<@Nullable Table> askedFor;
  private final DoubleConsumer pause;

  /** Those that exist at the end. Null stands for one whose operations are all carried over. */
  private final Map<Integer, @Nullable Survivors> tables = new HashMap<>();

  private final OpBuffer kept = new OpBuffer();
  private final OpBuffer carried = new OpBuffer();

  private long nextPause;

  private interface Step {
    void take(OpCursor op, boolean isKept) throws IOException;
  }

  /**
   * For the records up to {@code end}.
   *
   * @param askedFor gives a table by its number, if this run has asked for it
   * @param pause is told now and then how far it has got, from 0 to 1
   */
  Compaction(
      ByteSource source,
      long end,
      Draft draft,
      IntFunction<@Nullable Table> askedFor,
      DoubleConsumer pause) {
    this.source = source;
    this.end = end;
    this.draft = draft;
    this.askedFor = askedFor;
    this.pause = pause;
  }

  void run() throws IOException {
    forEachOp(0, this::note);
    forEachOp(1, this::copyIfLive);
    flush();
    draft.endCheckpoint();
  }

  private void forEachOp(int pass, Step step) throws IOException {
    nextPause = STRIDE;
    new RecordReader(source, end)
        .readFrom(
            Header.MARK_END,
            (header, ops, recordEnd) -> {
              for (OpCursor op = new OpCursor(ops); op.next(); ) {
                step.take(op, header.kind() == Format.CHECKPOINT);
              }
              if (recordEnd >= nextPause) {
                nextPause = recordEnd + STRIDE;
                pause.accept((pass + (double) recordEnd / end) / 2);
              }
            });
  }

  private void note(OpCursor op, boolean isKept) {
    if (op.code() == Format.CREATE) {
      Table table = askedFor.apply(op.table());
      boolean hasUsersKeys = requireNonNull(Kind.of(op.value())).hasUsersKeys();
      tables.put(
          op.table(),
          table != null ? table.newSurvivors() : hasUsersKeys ? null : Survivors.byNumber());
    } else if (op.code() == Format.DROP) {
      tables.remove(op.table());
    } else if (!isKept) {
      Survivors survivors = tables.get(op.table());
      if (survivors != null) {
        survivors.note(op);
      }
    }
  }

  private void copyIfLive(OpCursor op, boolean isKept) throws IOException {
    Survivors survivors = tables.get(op.table());
    if (survivors == null && !tables.containsKey(op.table())) {
      return;
    }
    if (op.code() == Format.CREATE) {
      add(kept, op);
    } else if (survivors == null) {
      add(isKept ? kept : carried, op);
    } else if (isKept ? survivors.keptSurvives(op) : survivors.nextChange() != null) {
      add(kept, op);
    }
  }

  private void add(OpBuffer buffer, OpCursor op) throws IOException {
    if (buffer.size() > 0 && buffer.size() + op.size() > CHUNK) {
      flush();
    }
    buffer.add(op);
  }

  /** What was kept of a table is older than what is carried over, so it goes first. */
  private void flush() throws IOException {
    flush(kept, Format.CHECKPOINT);
    flush(carried, Header.COMMIT);
  }

  private void flush(OpBuffer buffer, int kind) throws IOException {
    if (buffer.size() > 0) {
      draft.add(kind, buffer.view());
      buffer.clear();
    }
  }
}
