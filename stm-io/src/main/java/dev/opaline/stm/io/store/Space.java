package dev.opaline.stm.io.store;

import java.io.IOException;
import java.nio.file.FileStore;
import java.nio.file.FileSystemException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Collections;
import java.util.Comparator;
import java.util.List;
import java.util.concurrent.atomic.AtomicLong;

/** Makes sure before a commit point that the disk has room for what follows it. */
final class Space {
  /** At least the block size of the usual file systems. */
  private static final long BLOCK = 8_192;

  private final FileStore disk;

  /** What the commits under way may still use. */
  private final AtomicLong reserved = new AtomicLong();

  Space(Path root) throws IOException {
    disk = Files.getFileStore(root);
  }

  /** Room for the record, the files' growth, and a block for each thing that may take a new one. */
  long needFor(List<Op> ops, long growth) {
    long blocks = ops.stream().filter(op -> !op.kind().isFirstHalf()).count();
    return Op.dataLength(ops) + growth + (blocks == 0 ? 0 : blocks + 1) * BLOCK;
  }

  boolean tryReserve(long bytes) throws IOException {
    boolean fits = false;
    long all = reserved.addAndGet(bytes);
    try {
      fits = bytes == 0 || (bytes > 0 && all <= disk.getUsableSpace());
      return fits;
    } finally {
      if (!fits) {
        release(bytes);
      }
    }
  }

  void reserve(long bytes, List<Op> ops) throws IOException {
    if (!tryReserve(bytes)) {
      Op largest = Collections.max(ops, Comparator.comparingLong(Op::size));
      throw new FileSystemException(
          largest.path().toString(),
          null,
          "No space left on device: the commit needs %d bytes, and %d are free"
              .formatted(bytes, disk.getUsableSpace()));
    }
  }

  void release(long bytes) {
    reserved.addAndGet(-bytes);
  }
}
