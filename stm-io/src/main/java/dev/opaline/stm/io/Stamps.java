package dev.opaline.stm.io;

import dev.opaline.stm.engine.Stamp;
import dev.opaline.stm.engine.Transaction;
import java.lang.ref.ReferenceQueue;
import java.lang.ref.WeakReference;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import java.util.stream.IntStream;

/**
 * The versions of a volume's paths. Each lives only as long as some transaction or sleeper refers
 * to it, so memory does not grow with the paths ever touched.
 */
final class Stamps {
  /**
   * A listing has this many stamps, so that threads which add to one folder commit side by side.
   */
  private static final int STRIPES = 16;

  private static final int ENTRY = -1;

  private record Key(Path path, int stripe) {}

  private static final class Weak extends WeakReference<Stamp> {
    final Key key;

    Weak(Key key, Stamp stamp, ReferenceQueue<Stamp> queue) {
      super(stamp, queue);
      this.key = key;
    }
  }

  private final Volume volume;
  private final Map<Key, Weak> live = new ConcurrentHashMap<>();
  private final ReferenceQueue<Stamp> collected = new ReferenceQueue<>();

  Stamps(Volume volume) {
    this.volume = volume;
  }

  /** Stands for what the path names: whether it exists, its content and its attributes. */
  Stamp ofEntry(Path path) {
    return of(new Key(path, ENTRY));
  }

  /** Together they stand for the names in a folder. */
  List<Stamp> ofListing(Path folder) {
    return IntStream.range(0, STRIPES).mapToObj(stripe -> of(new Key(folder, stripe))).toList();
  }

  /** The one of {@link #ofListing} for this thread to write: one that no slow commit holds. */
  @SuppressWarnings("deprecation") // threadId() needs Java 19
  Stamp toChangeListing(Path folder) {
    int own = (int) Thread.currentThread().getId();
    for (int i = 0; ; i++) {
      Stamp stamp = of(new Key(folder, (own + i) & (STRIPES - 1)));
      if (i == STRIPES || !Transaction.isBusy(stamp)) {
        return stamp;
      }
    }
  }

  private Stamp of(Key key) {
    for (Weak gone = (Weak) collected.poll(); gone != null; gone = (Weak) collected.poll()) {
      live.remove(gone.key, gone);
    }
    while (true) {
      Weak known = live.get(key);
      Stamp stamp = known == null ? null : known.get();
      if (stamp != null) {
        return stamp;
      }
      stamp = new Stamp(volume.pathOf(key.path));
      Weak made = new Weak(key, stamp, collected);
      if (known == null ? live.putIfAbsent(key, made) == null : live.replace(key, known, made)) {
        return stamp;
      }
    }
  }
}
