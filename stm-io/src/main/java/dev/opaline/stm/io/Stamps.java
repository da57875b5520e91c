package dev.opaline.stm.io;

import dev.opaline.stm.engine.Stamp;
import dev.opaline.stm.io.store.NameFolding;
import java.lang.ref.ReferenceQueue;
import java.lang.ref.WeakReference;
import java.nio.file.Path;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;

/**
 * The versions of a volume's paths. Each lives only as long as some transaction or sleeper refers
 * to it, so memory does not grow with the paths ever touched. Paths that a disk might take for the
 * same share theirs.
 */
final class Stamps {
  /** The stamps of one path. Each of them keeps the others alive. */
  static final class Of {
    /** Stands for what the path names, as far as appending leaves that alone. */
    final Stamp identity;

    /** Stands for a file's appended bytes. Blocks add to it side by side, as to the next two. */
    final Stamp appended;

    /** Stands for the names in a folder. */
    final Stamp listing;

    /** Stands for the file's being made by an append. */
    final Stamp madeByAppend;

    private Of(Path shown) {
      identity = new Stamp(shown, this, false);
      appended = new Stamp(shown, this, true);
      listing = new Stamp(shown, this, true);
      madeByAppend = new Stamp(shown, this, true);
    }
  }

  private static final class Weak extends WeakReference<Of> {
    final String key;

    Weak(String key, Of stamps, ReferenceQueue<Of> queue) {
      super(stamps, queue);
      this.key = key;
    }
  }

  private final Volume volume;
  private final Map<String, Weak> live = new ConcurrentHashMap<>();
  private final ReferenceQueue<Of> collected = new ReferenceQueue<>();

  Stamps(Volume volume) {
    this.volume = volume;
  }

  Of of(Path path) {
    for (Weak gone = (Weak) collected.poll(); gone != null; gone = (Weak) collected.poll()) {
      live.remove(gone.key, gone);
    }
    String key = NameFolding.fold(path);
    while (true) {
      Weak known = live.get(key);
      Of stamps = known == null ? null : known.get();
      if (stamps != null) {
        return stamps;
      }
      stamps = new Of(volume.pathOf(path));
      Weak made = new Weak(key, stamps, collected);
      if (known == null ? live.putIfAbsent(key, made) == null : live.replace(key, known, made)) {
        return stamps;
      }
    }
  }
}
