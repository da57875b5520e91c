package dev.opaline.stm.store;

import com.fasterxml.jackson.core.JsonGenerator;
import com.fasterxml.jackson.databind.DeserializationFeature;
import java.io.IOException;
import java.io.OutputStream;
import java.nio.ByteBuffer;
import java.nio.charset.StandardCharsets;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Deque;
import java.util.HashSet;
import java.util.List;
import java.util.Set;

/**
 * Prints a store as JSON lines: one for each name, and then one for each of its entries. It has
 * none of the user's classes, so it tells keys apart by their bytes.
 */
final class Dump {
  @SuppressWarnings("ArrayRecordComponent") // items are never compared
  private record Item(byte[] key, byte[] value) {}

  private final JsonGenerator out;

  Dump(OutputStream output) throws IOException {
    out = Json.MAPPER.createGenerator(output);
    out.setRootValueSeparator(null);
  }

  void write(Contents found) throws IOException {
    for (History table : found.tables()) {
      beginLine(table);
      out.writeStringField("kind", table.kind.method);
      endLine();
      Deque<Item> items = new ArrayDeque<>();
      table.forEachSurvivor(
          new Survivors(ByteBuffer::wrap, false),
          (put, key) -> History.place(put, new Item(put.key(), put.value()), items));
      for (Item item : items) {
        writeEntry(table, item);
      }
      writeUnmatchedRemovals(table);
    }
    out.flush();
  }

  private void writeEntry(History table, Item item) throws IOException {
    beginLine(table);
    if (table.kind.hasUsersKeys()) {
      writeField("key", item.key);
    }
    if (table.kind == Kind.NUMBER) {
      out.writeNumberField("value", Format.numberIn(item.value));
    } else if (table.kind != Kind.SET) {
      writeField("value", item.value);
    }
    endLine();
  }

  /** Such a key was put with other bytes, so one of the entries that are shown has gone. */
  private void writeUnmatchedRemovals(History table) throws IOException {
    Set<ByteBuffer> present = new HashSet<>();
    List<byte[]> unmatched = new ArrayList<>();
    table.forEach(
        op -> {
          if (op.isPut()) {
            present.add(ByteBuffer.wrap(op.key()));
          } else if (!present.remove(ByteBuffer.wrap(op.key()))) {
            unmatched.add(op.key());
          }
        });
    for (byte[] key : unmatched) {
      beginLine(table);
      writeField("removed", key);
      endLine();
    }
  }

  private void writeField(String name, byte[] bytes) throws IOException {
    if (isJson(bytes)) {
      out.writeFieldName(name);
      // JSON has line breaks only between its tokens.
      out.writeRawValue(
          new String(bytes, StandardCharsets.UTF_8).replace('\n', ' ').replace('\r', ' '));
    } else {
      out.writeBinaryField(name + "Base64", bytes);
    }
  }

  private static boolean isJson(byte[] bytes) {
    try {
      String text = StandardCharsets.UTF_8.newDecoder().decode(ByteBuffer.wrap(bytes)).toString();
      return !Json.MAPPER
          .reader()
          .with(DeserializationFeature.FAIL_ON_TRAILING_TOKENS)
          .readTree(text)
          .isMissingNode();
    } catch (IOException e) {
      return false;
    }
  }

  private void beginLine(History table) throws IOException {
    out.writeStartObject();
    out.writeStringField("name", table.name);
  }

  private void endLine() throws IOException {
    out.writeEndObject();
    out.writeRaw('\n');
  }
}
