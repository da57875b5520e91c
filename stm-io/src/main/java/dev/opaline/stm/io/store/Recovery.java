package dev.opaline.stm.io.store;

import static java.nio.file.LinkOption.NOFOLLOW_LINKS;

import dev.opaline.stm.io.store.JournalReader.Commit;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.stream.Stream;

/**
 * Replays every commit in a journal, syncs the files, and only then empties it. The package's
 * documentation has the argument.
 */
final class Recovery {
  private final Store store;
  private final Journal journal;
  private final Salvage salvage;
  private final Applier applier;
  private final Quarantine quarantine;
  private final PathReplay paths;

  Recovery(Store store, Journal journal, boolean salvages) {
    this.store = store;
    this.journal = journal;
    salvage = new Salvage(salvages);
    applier = new Applier(store.disk, store.root, store.home);
    quarantine = new Quarantine(store.disk, store.root, store.home);
    paths = new PathReplay(store, applier, quarantine);
  }

  void run() throws IOException {
    try {
      salvage.attempt(() -> store.probes.undoAll(leftBehind(DiskProbes.NOTE)));
      JournalReader found = journal.open(salvage.isOn);
      if (found != null) {
        finish(found);
      }
      sweep(salvage.needsJournal() || (found != null && found.isDamaged()));
    } catch (IOException e) {
      throw new IOException(
          ("Cannot recover from %s, and nothing in it was deleted: %s. Remove the cause, or open the"
                  + " folder with Option.SALVAGE, which moves what it cannot finish to %s")
              .formatted(
                  journal.path,
                  e.getClass() == IOException.class ? e.getMessage() : e,
                  store.home.resolve(Quarantine.FOLDER)),
          e);
    }
  }

  private void finish(JournalReader found) throws IOException {
    if (!found.isDamaged()) {
      salvage.attempt(() -> journal.resume(found));
    }
    replay(found.commits());
    salvage.attempt(applier::syncAll);
    if (!found.isDamaged() && !salvage.needsJournal()) {
      salvage.attempt(journal::reset);
    }
    if (found.isDamaged() || salvage.needsJournal()) {
      journal.forgetFile();
      String why =
          found.isDamaged()
              ? "it is damaged, and later commits in it may be missing"
              : "its commits could not all be finished";
      quarantine.take(journal.path, store.root.relativize(journal.path), "found", why);
    }
  }

  private void replay(List<Commit> commits) throws IOException {
    MoveReplay moves = new MoveReplay(store, journal, applier, quarantine, paths, salvage);
    Map<Path, PathHistory> histories = new HashMap<>();
    for (Commit commit : commits) {
      commit.ops().forEach(applier::noteUnsynced);
      for (Op op : commit.runsAlone() ? moves.finish(commit.ops()) : commit.ops()) {
        histories.computeIfAbsent(op.path(), PathHistory::new).add(op);
      }
    }
    List<PathHistory> parentsFirst = new ArrayList<>(histories.values());
    parentsFirst.sort(Comparator.comparing(history -> history.path));
    List<Op> finishing = new ArrayList<>();
    for (PathHistory history : parentsFirst) {
      salvage.attempt(
          () -> {
            if (paths.replay(history)) {
              finishing.addAll(0, history.finishing());
            }
          },
          () -> quarantine.keepCommitted(history, "the commit could not be put in place"));
    }
    finishing.sort(Comparator.comparing(op -> op.kind() == Op.Kind.RESTRICT));
    for (Op op : finishing) {
      salvage.attempt(() -> applier.apply(op));
    }
  }

  /** Clears the library's folder of what no commit has claimed. */
  private void sweep(boolean commitsAreMissing) throws IOException {
    for (Path parked : leftBehind(Store.PARKED)) {
      String why = "was being moved, but the journal does not say where to";
      if (!salvage.isOn) {
        throw new IOException(parked + " " + why);
      }
      quarantine.take(parked, store.root.relativize(parked), "found", "it " + why);
    }
    for (Path staged : leftBehind(Store.STAGED)) {
      if (commitsAreMissing && Files.isRegularFile(staged, NOFOLLOW_LINKS)) {
        String why = "an unfinished commit may have held it";
        quarantine.take(staged, store.root.relativize(staged), "found", why);
      } else {
        store.probes.removeTree(staged);
      }
    }
  }

  private List<Path> leftBehind(String prefix) throws IOException {
    try (Stream<Path> all = Files.list(store.home)) {
      return all.filter(path -> String.valueOf(path.getFileName()).startsWith(prefix)).toList();
    }
  }
}
