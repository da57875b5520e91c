package dev.opaline.stm.store;

import java.nio.charset.StandardCharsets;

/** The constants of a store's file. {@code docs/store-format.md} describes it. */
final class Format {
  static final String FILE = "store";

  /** The next file, while it is being written. */
  static final String DRAFT = "store.new";

  static final byte[] SIGNATURE = "OPALINES".getBytes(StandardCharsets.US_ASCII);
  static final int VERSION = 1;

  /** A kind of record, beside a commit: operations that a checkpoint has kept. */
  static final int CHECKPOINT = 7;

  /** The most bytes of operations in one record, and so in one commit. */
  static final int MOST_BYTES = 1 << 30;

  static final String TOO_LARGE =
      "one commit may store at most 1 GiB of keys and values; divide it among several blocks, or keep large data in files";

  // The operations. Each has the number of a table, a key and a value.

  /** The key is a name, and the value the letter of a {@link Kind}. */
  static final byte CREATE = 'n';

  static final byte DROP = 'x';
  static final byte CLEAR = 'c';
  static final byte PUT = 'p';

  /**
   * A put for a key that is there. Any other put for such a key shows that its class has changed.
   */
  static final byte REPLACE = 'u';

  static final byte PUT_FIRST = 'f';
  static final byte REMOVE = 'r';

  static final byte[] NOTHING = {};

  private Format() {}

  /** The key of a queue's item: its number, without leading zeros. */
  static byte[] keyOf(long number) {
    byte[] key = new byte[(Long.SIZE - Long.numberOfLeadingZeros(number) + 7) / Byte.SIZE];
    for (int i = 0; i < key.length; i++) {
      key[key.length - 1 - i] = (byte) (number >>> (i * Byte.SIZE));
    }
    return key;
  }

  /** Reads an item's key, or the value of a number. */
  static long numberIn(byte[] bytes) {
    long number = 0;
    for (byte each : bytes) {
      number = number << Byte.SIZE | (each & 0xFF);
    }
    return number;
  }
}
