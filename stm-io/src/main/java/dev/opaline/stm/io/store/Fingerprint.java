package dev.opaline.stm.io.store;

import static java.nio.file.LinkOption.NOFOLLOW_LINKS;
import static java.nio.file.StandardOpenOption.READ;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.BasicFileAttributes;
import java.time.Instant;
import java.util.zip.CRC32C;

/** Lets recovery tell whether a file is still as it was before a commit. */
public final class Fingerprint {
  private static final int COARSE_NANOS = 10_000_000;
  private static final int SAMPLE = 1 << 16;

  private Fingerprint() {}

  /** The size and time; and the first bytes' checksum where two writes may well get one time. */
  public static String of(Disk disk, Path file, BasicFileAttributes attributes) throws IOException {
    Instant time = attributes.lastModifiedTime().toInstant();
    CRC32C crc = new CRC32C();
    if (time.getNano() % COARSE_NANOS == 0
        && attributes.isRegularFile()
        && Files.isReadable(file)) {
      try (Disk.Handle handle = disk.open(file, READ, NOFOLLOW_LINKS)) {
        new Extent(0, Math.min(handle.size(), SAMPLE), handle, 0)
            .copyTo((bytes, position) -> crc.update(bytes));
      }
    }
    return attributes.size()
        + " "
        + time.getEpochSecond()
        + " "
        + time.getNano()
        + " "
        + crc.getValue();
  }

  /** The size that the file had; -1 if there is no fingerprint. */
  static long sizeIn(String fingerprint) {
    return fingerprint.isEmpty()
        ? -1
        : Long.parseLong(fingerprint.substring(0, fingerprint.indexOf(' ')));
  }
}
