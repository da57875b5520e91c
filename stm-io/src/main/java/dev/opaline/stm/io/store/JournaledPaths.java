package dev.opaline.stm.io.store;

import static java.util.Objects.requireNonNull;

import java.io.IOException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;

/** What the journal has been told about each path since the last checkpoint. */
final class JournaledPaths {
  private final Disk disk;
  private final Path root;

  /** How each path is spelled there, by its folding. */
  private final Map<String, String> spellings = new ConcurrentHashMap<>();

  /** The files of which it holds every byte, and which therefore need no fingerprint. */
  private final Set<Path> heldWhole = ConcurrentHashMap.newKeySet();

  /** The files and folders that have been synced for {@link #syncWhatIsBuiltOn}. */
  private final Set<Path> synced = ConcurrentHashMap.newKeySet();

  JournaledPaths(Disk disk, Path root) {
    this.disk = disk;
    this.root = root;
  }

  /** Recovery goes path by path, so the journal must not have two paths that may be one file. */
  boolean areSpelledAsBefore(List<Op> ops) {
    for (Op op : ops) {
      String spelling = op.path().toString();
      String earlier = spellings.putIfAbsent(NameFolding.fold(op.path()), spelling);
      if (earlier != null && !earlier.equals(spelling)) {
        return false;
      }
    }
    return true;
  }

  /**
   * The journal cannot bring back the bytes that a commit only adds to. Another program may have
   * written them without a sync, so they get one first.
   */
  void syncWhatIsBuiltOn(List<Op> ops) throws IOException {
    for (Op op : ops) {
      boolean builds =
          op.kind() == Op.Kind.APPEND || (op.kind() == Op.Kind.WRITE && !op.givesWholeFile());
      if (builds && !op.name().isEmpty() && !heldWhole.contains(op.path())) {
        Path file = root.resolve(op.name());
        for (Path path : List.of(file, requireNonNull(file.getParent()))) {
          if (!synced.contains(path)) {
            disk.sync(path);
            synced.add(path);
          }
        }
      }
    }
  }

  /** Each write or deletion names the file that it changes; this puts a fingerprint there. */
  List<Op> withFingerprints(List<Op> ops) throws IOException {
    List<Op> result = new ArrayList<>(ops.size());
    for (Op op : ops) {
      boolean replacesBytes = op.kind() == Op.Kind.WRITE || op.kind() == Op.Kind.DELETE;
      if (!replacesBytes || op.name().isEmpty()) {
        result.add(op);
      } else if (heldWhole.contains(op.path())) {
        result.add(op.named(""));
      } else {
        result.add(op.named(Fingerprint.textOf(disk, root.resolve(op.name()), op)));
      }
      if (op.givesWholeFile()) {
        heldWhole.add(op.path());
      }
    }
    return result;
  }

  void clear() {
    spellings.clear();
    heldWhole.clear();
    synced.clear();
  }
}
