package dev.opaline.stm.io.store;

import static java.nio.file.LinkOption.NOFOLLOW_LINKS;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.BasicFileAttributes;
import java.util.List;

/**
 * Where and when a journal was written.
 *
 * @param cache see {@link Disk#cacheId}
 * @param key the file key of the library's folder, which a rename keeps and a copy does not
 * @param millis when this began
 */
record Epoch(String cache, String key, String root, long millis) {
  static Epoch now(Disk disk, Path root, Path home) throws IOException {
    Object key = Files.readAttributes(home, BasicFileAttributes.class, NOFOLLOW_LINKS).fileKey();
    return new Epoch(
        disk.cacheId(root),
        key == null ? "" : key.toString(),
        root.toString(),
        System.currentTimeMillis());
  }

  static Epoch from(Op note) throws IOException {
    String[] lines = note.name().split("\n", 3);
    if (lines.length < 3) {
      throw new IOException("it has a note that cannot be read");
    }
    return new Epoch(lines[0], lines[1], lines[2], note.size());
  }

  Op toNote(Path empty, long number) {
    return new Op(Op.Kind.NOTE, empty, cache + "\n" + key + "\n" + root, number, millis, List.of());
  }

  /** False for a copy of the folder, whose times say nothing of what happened to the original. */
  boolean isOfSameFolder(Epoch other) {
    return root.equals(other.root) || (!key.isEmpty() && key.equals(other.key));
  }

  /** Whether all that was written then, synced or not, can still be read now. */
  boolean sharesCacheWith(Epoch other) {
    return !cache.isEmpty() && cache.equals(other.cache) && isOfSameFolder(other);
  }
}
