package dev.opaline.stm.io.store;

import java.io.IOException;
import java.nio.file.FileStore;
import java.nio.file.FileSystemException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.atomic.AtomicLong;

/** Makes sure before a commit point that each disk has room for what follows it. */
public final class FreeSpace {
  /** At least the block size of the usual file systems. */
  private static final long LEAST_BLOCK = 8_192;

  private final Path home;
  private final Device homeDevice;

  /** Only their reservations, since a disk may be unmounted and another take its number. */
  private final Map<Object, Device> devices = new ConcurrentHashMap<>();

  private final FileStore homeStore;
  private final long homeBlock;

  /** Counts what the commits under way may still use. */
  private static final class Device {
    final AtomicLong reserved = new AtomicLong();
  }

  private static final class Need {
    final FileStore store;
    final Path shown;
    long bytes;

    Need(FileStore store, Path shown) {
      this.store = store;
      this.shown = shown;
    }
  }

  /** What one commit needs. */
  public final class Demand {
    private final Map<Device, Need> needs = new HashMap<>(2);
    private final List<Device> granted = new ArrayList<>(1);

    /** Asks for so many bytes and a block, on the disk of an existing folder or mounted file. */
    public void add(Path folder, Path shown, long bytes) throws IOException {
      Device device =
          folder.equals(home) || folder.equals(home.getParent())
              ? homeDevice
              : devices.computeIfAbsent(Mounts.deviceOf(folder), absent -> new Device());
      Need need = needs.get(device);
      if (need == null) {
        need = new Need(device == homeDevice ? homeStore : Files.getFileStore(folder), shown);
        needs.put(device, need);
      }
      long block = device == homeDevice ? homeBlock : blockOf(need.store);
      need.bytes += Math.min(bytes, Long.MAX_VALUE / 4 - need.bytes - block) + block;
    }

    /** Adds the journal's share. A commit that only frees room must work on a full disk. */
    void addRecord(List<Op> ops) throws IOException {
      if (!Op.onlyFreeRoom(ops)) {
        add(home, ops.get(ops.size() - 1).path(), Op.dataLength(ops));
      }
    }

    /** Throws, with nothing reserved, if some disk has too little room. */
    void reserve() throws IOException {
      try {
        for (Map.Entry<Device, Need> entry : needs.entrySet()) {
          Need need = entry.getValue();
          granted.add(entry.getKey());
          long all = entry.getKey().reserved.addAndGet(need.bytes);
          long free = need.store.getUsableSpace();
          // A file system that reports no size at all does not know how much it has.
          if (all > free && need.store.getTotalSpace() > 0) {
            throw new FileSystemException(
                need.shown.toString(),
                null,
                "No space left on device: the commit needs %d bytes, and %d are free"
                    .formatted(need.bytes, free));
          }
        }
      } catch (Throwable t) {
        release();
        throw t;
      }
    }

    void release() {
      needs.forEach(
          (device, need) -> device.reserved.addAndGet(granted.remove(device) ? -need.bytes : 0));
    }
  }

  FreeSpace(Path home) throws IOException {
    this.home = home;
    homeStore = Files.getFileStore(home);
    homeBlock = blockOf(homeStore);
    homeDevice = new Device();
    devices.put(Mounts.deviceOf(home), homeDevice);
  }

  public Demand demand() {
    return new Demand();
  }

  private static long blockOf(FileStore store) throws IOException {
    try {
      return Math.max(LEAST_BLOCK, store.getBlockSize());
    } catch (UnsupportedOperationException e) {
      return LEAST_BLOCK;
    }
  }
}
