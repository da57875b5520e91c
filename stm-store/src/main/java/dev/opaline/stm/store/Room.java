package dev.opaline.stm.store;

import dev.opaline.stm.io.store.Disk;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.FileStore;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/**
 * The zeros at the end of a store's file. A commit is promised some before its commit point, so a
 * full disk refuses it in time; and a sync of bytes that were written before is faster.
 *
 * <p>Its caller has one thread at a time use it.
 */
final class Room {
  private static final int LEAST_STEP = 1 << 14;
  private static final int MOST_STEP = 1 << 20;
  private static final int BLOCK = 1 << 16;

  /** The file systems that overwrite a block where it lies. */
  private static final Pattern IN_PLACE =
      Pattern.compile("(?i)ext[234]|xfs|tmpfs|ntfs|v?fat(32)?|exfat");

  /** Any other may need new blocks for that, and counts as free what is not, as btrfs does. */
  private static final long WIDE_MARGIN = 16 << 20;

  private static final long LOOK_NANOS = 1_000_000;

  private final @Nullable FileStore device;
  private final boolean overwritesInPlace;

  /** The length of the file. */
  private long end;

  /** How many of the zeros are not promised. */
  private long spare;

  // What the device had free, less what has been promised since, and when that was.
  private long free;
  private long lookedAt = System.nanoTime() - LOOK_NANOS;

  Room(Path folder) {
    device = deviceOf(folder);
    overwritesInPlace = device != null && IN_PLACE.matcher(device.type()).matches();
  }

  /** Null if it cannot tell how much it has. */
  private static @Nullable FileStore deviceOf(Path folder) {
    try {
      FileStore device = Files.getFileStore(folder);
      return device.getTotalSpace() > 0 ? device : null;
    } catch (IOException e) {
      return null;
    }
  }

  /** The file is now this long, and has no zeros but those that are promised. */
  void startAt(long length) {
    end = length;
    spare = 0;
  }

  /** How much is promised and not yet written. */
  long promised(long written) {
    return Math.max(0, end - spare - written);
  }

  /** How much has been given back, beyond what is there as a rule. */
  long excess() {
    return Math.max(0, spare - MOST_STEP);
  }

  /** The file's records end at {@code written}. */
  void promise(Disk.Handle file, long written, long bytes) throws IOException {
    // Elsewhere this record needs room for its zeros and for itself, and so may those under way.
    requireFree(overwritesInPlace ? bytes : WIDE_MARGIN + 2 * (bytes + promised(written)));
    if (spare < bytes) {
      try {
        grow(file, bytes - spare + Math.max(LEAST_STEP, Math.min(end, MOST_STEP)));
      } catch (IOException e) {
        grow(file, bytes - spare);
      }
    }
    spare -= bytes;
    free -= bytes;
  }

  void giveBack(long bytes) {
    spare += bytes;
  }

  /** Throws unless the device has so many bytes free. */
  void requireFree(long bytes) throws IOException {
    if (device != null && (free < bytes || System.nanoTime() - lookedAt >= LOOK_NANOS)) {
      free = device.getUsableSpace();
      lookedAt = System.nanoTime();
      if (free < bytes) {
        throw new IOException(
            "No space left on device: %d bytes are needed, and %d are free".formatted(bytes, free));
      }
    }
  }

  private void grow(Disk.Handle file, long bytes) throws IOException {
    try {
      writeZeros(file, end, end + bytes);
    } catch (IOException e) {
      try {
        file.truncate(end);
      } catch (IOException stays) {
        e.addSuppressed(stays); // zeros do no harm
      }
      throw e;
    }
    end += bytes;
    spare += bytes;
  }

  static void writeZeros(Disk.Handle file, long from, long to) throws IOException {
    ByteBuffer zeros = ByteBuffer.allocate((int) Math.min(to - from, BLOCK));
    for (long at = from; at < to; at += BLOCK) {
      file.write(zeros.clear().limit((int) Math.min(to - at, BLOCK)), at);
    }
  }
}
