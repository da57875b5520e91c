package dev.opaline.stm.io.store;

import static java.nio.file.LinkOption.NOFOLLOW_LINKS;
import static java.nio.file.StandardOpenOption.READ;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.zip.CRC32C;
import org.jspecify.annotations.Nullable;

/**
 * The checksum of the bytes that an operation replaces. By it recovery knows them for an earlier
 * version, which it need not keep.
 */
record Fingerprint(long from, long to, long checksum) {
  /** Reading more would slow commits down, only to spare a copy after a crash. */
  private static final int MOST_BYTES = 1 << 16;

  /** Format 2 has four numbers, which rest on the file's time and are of no use. */
  private static final Pattern TEXT = Pattern.compile("(\\d{1,18}) (\\d{1,18}) (\\d{1,10})");

  /** Of what a write or a deletion will replace in this file, as text; empty if there is none. */
  static String textOf(Disk disk, Path path, Op op) throws IOException {
    if (!Files.isRegularFile(path, NOFOLLOW_LINKS) || !Files.isReadable(path)) {
      return "";
    }
    try (Disk.Handle file = disk.open(path, READ, NOFOLLOW_LINKS)) {
      List<Extent> extents = op.extents();
      long from = op.number();
      long to = file.size();
      if (!extents.isEmpty()) {
        from = Math.min(from, extents.get(0).position());
        to = op.number() < to ? to : Math.min(to, extents.get(extents.size() - 1).end());
      }
      return from < to && to - from <= MOST_BYTES
          ? from + " " + to + " " + checksumOf(file, from, to)
          : "";
    }
  }

  static @Nullable Fingerprint parse(String text) {
    Matcher numbers = TEXT.matcher(text);
    return numbers.matches()
        ? new Fingerprint(
            Long.parseLong(numbers.group(1)),
            Long.parseLong(numbers.group(2)),
            Long.parseLong(numbers.group(3)))
        : null;
  }

  boolean matches(Disk.Handle file) throws IOException {
    return to <= file.size() && checksumOf(file, from, to) == checksum;
  }

  private static long checksumOf(ByteSource file, long from, long to) throws IOException {
    CRC32C crc = new CRC32C();
    new Extent(from, to - from, file, from).copyTo((bytes, position) -> crc.update(bytes));
    return crc.getValue();
  }
}
