package dev.opaline.stm.store;

import java.nio.ByteBuffer;
import java.util.Arrays;

/** Goes through the operations of a record. No length is believed that the record cannot hold. */
final class OpCursor {
  /** The bytes are no operations, although their checksum may be right. */
  @SuppressWarnings("serial") // it never leaves this package
  static final class Malformed extends RuntimeException {
    Malformed(String reason) {
      super(reason);
    }
  }

  private final byte[] bytes;
  private final int limit;

  // Where the current operation and its parts begin.
  private int start;
  private int key;
  private int value;
  private int end;

  private int table;
  private int keyLength;

  OpCursor(ByteBuffer ops) {
    bytes = ops.array();
    end = ops.arrayOffset() + ops.position();
    limit = end + ops.remaining();
  }

  boolean next() {
    if (end == limit) {
      return false;
    }
    start = end++;
    table = readNumber();
    keyLength = readNumber();
    key = skip(keyLength);
    value = skip(readNumber());
    return true;
  }

  private int readNumber() {
    long number = 0;
    for (int shift = 0; shift < Integer.SIZE && end < limit; shift += 7) {
      byte next = bytes[end++];
      number |= (next & 0x7FL) << shift;
      if (number > Format.MOST_BYTES) {
        break;
      } else if (next >= 0) {
        return (int) number;
      }
    }
    throw new Malformed("a number is cut short or too large");
  }

  private int skip(int length) {
    if (length > limit - end) {
      throw new Malformed("an operation is longer than its record");
    }
    end += length;
    return end - length;
  }

  byte code() {
    return bytes[start];
  }

  boolean isPut() {
    return code() == Format.PUT || code() == Format.REPLACE || code() == Format.PUT_FIRST;
  }

  int table() {
    return table;
  }

  byte[] key() {
    return Arrays.copyOfRange(bytes, key, key + keyLength);
  }

  byte[] value() {
    return Arrays.copyOfRange(bytes, value, end);
  }

  /** Differs, as a rule, between keys whose bytes differ. */
  int keyHash() {
    return ByteBuffer.wrap(bytes, key, keyLength).hashCode();
  }

  int keyLength() {
    return keyLength;
  }

  int valueLength() {
    return end - value;
  }

  // The whole operation, to copy it

  byte[] array() {
    return bytes;
  }

  int start() {
    return start;
  }

  int size() {
    return end - start;
  }
}
