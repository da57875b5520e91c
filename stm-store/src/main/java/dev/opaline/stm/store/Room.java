package dev.opaline.stm.store;

import dev.opaline.stm.io.store.Disk;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.FileStore;
import java.nio.file.Files;
import java.nio.file.Path;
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

  /** What must stay free, since some file systems need new blocks even to overwrite old ones. */
  private static final long MARGIN = 1 << 16;

  private static final long LOOK_NANOS = 1_000_000;

  private final @Nullable FileStore device;

  /** The length of the file. */
  private long end;

  /** How many of the zeros are not promised. */
  private long spare;

  // What the device had free, less what has been promised since, and when that was.
  private long free;
  private long lookedAt = System.nanoTime() - LOOK_NANOS;

  Room(Path folder) {
    device = deviceOf(folder);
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

  void promise(Disk.Handle file, long bytes) throws IOException {
    requireFree(bytes);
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

  /** Throws unless the device has so many bytes free, and the margin. */
  void requireFree(long bytes) throws IOException {
    if (device != null && (free < bytes + MARGIN || System.nanoTime() - lookedAt >= LOOK_NANOS)) {
      free = device.getUsableSpace();
      lookedAt = System.nanoTime();
      if (free < bytes + MARGIN) {
        throw new IOException(
            "No space left on device: %d bytes are needed, and %d are free"
                .formatted(bytes + MARGIN, free));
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
