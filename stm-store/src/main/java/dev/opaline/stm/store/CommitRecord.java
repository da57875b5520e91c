package dev.opaline.stm.store;

import static java.util.Objects.requireNonNull;

import dev.opaline.stm.engine.Stored;
import dev.opaline.stm.io.store.Header;
import java.nio.ByteBuffer;
import java.nio.charset.StandardCharsets;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** The operations of one commit, and what they do to the sizes and the sums of their tables. */
final class CommitRecord {
  private final OpBuffer ops = new OpBuffer();
  private final List<Effect> effects = new ArrayList<>(2);

  /** What some operations in a row do to one table. */
  private static final class Effect {
    final Table table;

    /** Whether they replace all that it held. */
    final boolean replaces;

    /** The bytes that they add to what is live, less those that they replace. */
    long growth;

    /** For a number, where its eight bytes lie; else -1. */
    int sumAt = -1;

    /** Whether those are still an amount to add. */
    boolean adds;

    Effect(Table table, boolean replaces) {
      this.table = table;
      this.replaces = replaces;
    }
  }

  void create(Table table) {
    add(
        Format.CREATE,
        table.number,
        table.name.getBytes(StandardCharsets.UTF_8),
        new byte[] {table.kind.letter});
  }

  void drop(Table table) {
    add(Format.DROP, table.number, Format.NOTHING, Format.NOTHING);
    effectOn(table, true);
  }

  /** It runs the table's codecs, and throws if they refuse. */
  void add(Stored.Change change) {
    Table table = (Table) change.object();
    switch (change.op()) {
      case PUT -> changeEntry(change.before() == null ? Format.PUT : Format.REPLACE, table, change);
      case PUT_FIRST -> changeEntry(Format.PUT_FIRST, table, change);
      case REMOVE -> changeEntry(Format.REMOVE, table, change);
      case CLEAR -> set(table, null);
      case SET, ADD -> {
        if (table.kind == Kind.NUMBER) {
          changeNumber(table, (Long) requireNonNull(change.after()), change.op() == Stored.Op.ADD);
        } else {
          set(table, change.after());
        }
      }
    }
  }

  private void changeEntry(byte code, Table table, Stored.Change change) {
    Object before = change.before();
    Object after = change.after();
    byte[] key = table.encodeKey(change.key());
    long size =
        add(
            code,
            table.number,
            key,
            after == null ? Format.NOTHING : table.encodeValue(change.key(), after));
    effectOn(table, false).growth +=
        (after == null ? 0 : size)
            - (before == null
                ? 0
                : OpBuffer.sizeOf(table.number, key.length, table.sizeOf(before)));
  }

  /** A ref is a table with one empty key, or with none if it holds null. */
  private void set(Table table, @Nullable Object value) {
    if (value == null) {
      add(Format.CLEAR, table.number, Format.NOTHING, Format.NOTHING);
      effectOn(table, true);
    } else {
      effectOn(table, true).growth =
          add(Format.PUT, table.number, Format.NOTHING, table.encodeValue(null, value));
    }
  }

  private void changeNumber(Table table, long value, boolean adds) {
    Effect effect = effectOn(table, true);
    effect.growth =
        add(
            Format.PUT,
            table.number,
            Format.NOTHING,
            ByteBuffer.allocate(Long.BYTES).putLong(value).array());
    effect.sumAt = ops.size() - Long.BYTES;
    effect.adds = adds;
  }

  private long add(byte code, int table, byte[] key, byte[] value) {
    long size = OpBuffer.sizeOf(table, key.length, value.length);
    if (size > Format.MOST_BYTES - ops.size()) {
      throw new IllegalArgumentException("Nothing was committed, since " + Format.TOO_LARGE);
    }
    ops.add(code, table, key, value);
    return size;
  }

  private Effect effectOn(Table table, boolean replaces) {
    if (replaces || effects.isEmpty() || effects.get(effects.size() - 1).table != table) {
      effects.add(new Effect(table, replaces));
    }
    return effects.get(effects.size() - 1);
  }

  /** How much of the file it takes. */
  long length() {
    return (long) Header.OVERHEAD + ops.size();
  }

  /**
   * Is called once, in the order of the log, where an addition's result is known at last. Returns
   * how many bytes of the file it leaves for the next checkpoint to drop.
   */
  long settle() {
    long garbage = length();
    for (Effect effect : effects) {
      Table table = effect.table;
      long live = Math.max(0, (effect.replaces ? 0 : table.liveBytes) + effect.growth);
      garbage -= live - table.liveBytes;
      table.liveBytes = live;
      if (effect.sumAt >= 0) {
        table.sum = (effect.adds ? table.sum : 0) + ops.view().getLong(effect.sumAt);
        ops.view().putLong(effect.sumAt, table.sum);
      }
    }
    return garbage;
  }

  ByteBuffer ops() {
    return ops.view();
  }
}
