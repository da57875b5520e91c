package dev.opaline.stm.io;

import static java.nio.file.LinkOption.NOFOLLOW_LINKS;
import static java.nio.file.StandardOpenOption.READ;
import static java.util.Objects.requireNonNull;

import dev.opaline.stm.Stm;
import dev.opaline.stm.io.store.ByteSource;
import dev.opaline.stm.io.store.Disk;
import dev.opaline.stm.io.store.Extent;
import dev.opaline.stm.io.store.Store;
import java.io.Closeable;
import java.io.EOFException;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.locks.ReentrantLock;
import org.jspecify.annotations.Nullable;

/**
 * The files that streams outside any block are reading. A commit writes in place, so before it
 * overwrites such a file it gives each of these streams a copy. Appending, moving and deleting need
 * none.
 */
final class Pins {
  private final Map<Object, Set<Pin>> byFile = new HashMap<>();

  /** A file's content at one moment. */
  final class Pin implements ByteSource, Closeable {
    private final Object key;
    private final Store store;
    final long size;
    private final Disk.Handle file;
    private final ReentrantLock lock = new ReentrantLock();
    private @Nullable Spill copy;
    private boolean closed;

    private Pin(Node node) throws IOException {
      key = keyOf(node);
      store = node.workspace.volume.store;
      size = node.committedSize();
      file = store.disk.open(node.onDisk(), READ, NOFOLLOW_LINKS);
    }

    @Override
    public void read(ByteBuffer into, long position) throws IOException {
      lock.lock();
      try {
        (copy != null ? copy : file).read(into, position);
      } finally {
        lock.unlock();
      }
    }

    private void preserve() throws IOException {
      Spill made = new Spill(store, new Spill.Budget());
      lock.lock();
      try {
        if (copy == null && !closed) {
          new Extent(0, size, file, 0).copyTo((bytes, position) -> made.append(bytes));
          copy = made;
        }
      } catch (EOFException e) {
        // A commit has cut it since it was looked at, so the stream's opening is being redone.
      } finally {
        if (copy != made) {
          made.discard();
        }
        lock.unlock();
      }
    }

    @Override
    public void close() {
      forget(this);
      lock.lock();
      try (file) {
        closed = true;
        if (copy != null) {
          copy.discard();
        }
      } catch (IOException e) {
        // It was only read.
      } finally {
        lock.unlock();
      }
    }
  }

  private static Object keyOf(Node node) {
    Object key = requireNonNull(node.found).fileKey();
    return key != null ? key : node.onDisk();
  }

  /** It is listed before the stamp is read again, so a commit either finds it or fails it. */
  Pin pin(Node node) throws IOException {
    return node.observe(
        () -> {
          Pin pin = new Pin(node);
          Stm.afterRollback(pin::close);
          synchronized (this) {
            byFile.computeIfAbsent(pin.key, key -> new HashSet<>()).add(pin);
          }
          return pin;
        });
  }

  private synchronized void forget(Pin pin) {
    byFile.computeIfPresent(
        pin.key, (key, pins) -> pins.remove(pin) && pins.isEmpty() ? null : pins);
  }

  /** Called by a commit that is about to overwrite the file. */
  void preserve(Node node) throws IOException {
    List<Pin> pins;
    synchronized (this) {
      pins = List.copyOf(byFile.getOrDefault(keyOf(node), Set.of()));
    }
    for (Pin pin : pins) {
      if (pin != node.workspace.sparedPin) {
        pin.preserve();
      }
    }
  }
}
