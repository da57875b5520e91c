package dev.opaline.stm.store;

import java.nio.ByteBuffer;
import java.util.Arrays;

/** Operations as they lie in a record, in an array that grows. */
final class OpBuffer {
  private static final int MOST_FOR_LENGTH = 5;

  private byte[] bytes = new byte[64];
  private int size;

  /** How many bytes an operation takes. */
  static long sizeOf(int table, int key, int value) {
    return 1L + sizeOf(table) + sizeOf(key) + key + sizeOf(value) + value;
  }

  private static int sizeOf(int number) {
    return (Integer.SIZE - Integer.numberOfLeadingZeros(number | 1) + 6) / 7;
  }

  void add(byte code, int table, byte[] key, byte[] value) {
    makeRoom(1 + 3 * MOST_FOR_LENGTH + key.length + value.length);
    bytes[size++] = code;
    addNumber(table);
    addNumber(key.length);
    addBytes(key, 0, key.length);
    addNumber(value.length);
    addBytes(value, 0, value.length);
  }

  /** Copies the operation that the cursor is at. */
  void add(OpCursor op) {
    makeRoom(op.size());
    addBytes(op.array(), op.start(), op.size());
  }

  private void makeRoom(int more) {
    if (more > bytes.length - size) {
      bytes =
          Arrays.copyOf(bytes, Math.max(size + more, (int) Math.min(2L * size, Format.MOST_BYTES)));
    }
  }

  private void addNumber(int number) {
    int rest = number;
    for (; rest >= 0x80; rest >>>= 7) {
      bytes[size++] = (byte) (rest | 0x80);
    }
    bytes[size++] = (byte) rest;
  }

  private void addBytes(byte[] from, int start, int length) {
    System.arraycopy(from, start, bytes, size, length);
    size += length;
  }

  int size() {
    return size;
  }

  void clear() {
    size = 0;
  }

  /** A view, which is valid until the next change. */
  ByteBuffer view() {
    return ByteBuffer.wrap(bytes, 0, size);
  }
}
