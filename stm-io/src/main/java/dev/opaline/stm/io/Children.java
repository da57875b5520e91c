package dev.opaline.stm.io;

import static java.nio.file.LinkOption.NOFOLLOW_LINKS;
import static java.nio.file.StandardOpenOption.CREATE_NEW;
import static java.nio.file.StandardOpenOption.WRITE;
import static java.util.stream.Collectors.groupingBy;

import dev.opaline.stm.io.store.DiskProbes;
import dev.opaline.stm.io.store.NameFolding;
import dev.opaline.stm.io.store.Store;
import java.io.IOException;
import java.nio.file.FileSystemException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/**
 * Those entries of a folder that an attempt has looked up. Two names that the disk takes for one
 * have one entry. Only names that fold alike can be such, and for those the disk is asked.
 */
final class Children {
  private final Node folder;
  private final List<Entry> all = new ArrayList<>();
  private final Map<String, Entry> bySpelling = new HashMap<>();
  private final Map<String, List<Entry>> byFold = new HashMap<>();

  /** The names on the disk by their folding, if they were needed. */
  private @Nullable Map<String, List<Path>> listed;

  Children(Node folder) {
    this.folder = folder;
  }

  /** In the order of their first use. */
  List<Entry> all() {
    return all;
  }

  /** The name's entry, which need not be loaded. */
  Entry get(Path asked) throws IOException {
    if (!bySpelling.containsKey(asked.toString())) {
      listed = null;
    }
    Path name = asOnDisk(asked);
    Entry entry = known(name);
    if (entry == null) {
      entry = new Entry(folder.workspace, folder, name);
      all.add(entry);
      byFold.computeIfAbsent(NameFolding.fold(name), absent -> new ArrayList<>(1)).add(entry);
      bySpelling.put(name.toString(), entry);
    }
    return entry;
  }

  /** The name's entry, if it has been looked up under any spelling. */
  @Nullable Entry known(Path asked) throws IOException {
    Path name = asOnDisk(asked);
    Entry exact = bySpelling.get(name.toString());
    if ((exact != null && exact.name.equals(name)) || all.isEmpty()) {
      return exact;
    }
    for (Entry entry : byFold.getOrDefault(NameFolding.fold(name), List.of())) {
      if (entry.name.equals(name) || areOneName(entry.name, name)) {
        return entry;
      }
    }
    return null;
  }

  /** The disk's own spelling, where the disk needs that and has the name. */
  private Path asOnDisk(Path name) throws IOException {
    if (folder.source == null
        || bySpelling.containsKey(name.toString())
        || !folder.workspace.volume.needsOwnSpelling(folder.onDisk())) {
      return name;
    }
    if (listed == null) {
      listed = folder.observe(folder::namesOnDisk).stream().collect(groupingBy(NameFolding::fold));
    }
    List<Path> alike = listed.getOrDefault(NameFolding.fold(name), List.of());
    return alike.size() == 1 && !alike.contains(name) && tryOut(alike.get(0), name)
        ? alike.get(0)
        : name;
  }

  private boolean areOneName(Path one, Path other) throws IOException {
    if (folder.source != null) {
      boolean hasOne = Files.exists(folder.onDisk().resolve(one), NOFOLLOW_LINKS);
      boolean hasOther = Files.exists(folder.onDisk().resolve(other), NOFOLLOW_LINKS);
      if (hasOne != hasOther) {
        return false;
      }
      if (hasOne && Files.isReadable(folder.onDisk())) {
        return !folder.namesOnDisk().containsAll(List.of(one, other));
      }
    }
    return tryOut(one, other);
  }

  private boolean tryOut(Path one, Path other) throws IOException {
    Store store = folder.workspace.volume.store;
    Node ground = folder.ground();
    return store.betweenMoves(
        () -> {
          // Some disks ignore case in chosen folders only.
          try (DiskProbes.Folder probe = store.probes.folderIn(ground.onDisk())) {
            store.disk.open(probe.path.resolve(one), CREATE_NEW, WRITE).close();
            return Files.exists(probe.path.resolve(other), NOFOLLOW_LINKS);
          } catch (FileSystemException e) {
            return false; // then the name cannot be made there, and the commit finds that out
          }
        });
  }
}
