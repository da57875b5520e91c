package dev.opaline.stm.io.store;

import java.io.IOException;
import java.nio.file.DirectoryNotEmptyException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.List;
import java.util.Set;

/** Finishes the two halves in which a commit that runs alone rearranges the tree. */
final class MoveReplay {
  private final Path root;
  private final Journal journal;
  private final Applier applier;
  private final Quarantine quarantine;
  private final PathReplay paths;
  private final Salvage salvage;

  MoveReplay(
      Store store,
      Journal journal,
      Applier applier,
      Quarantine quarantine,
      PathReplay paths,
      Salvage salvage) {
    this.journal = journal;
    this.applier = applier;
    this.quarantine = quarantine;
    this.paths = paths;
    this.salvage = salvage;
    root = store.root;
  }

  /** Brings everything to its new place, and returns the operations on what lies there. */
  List<Op> finish(List<Op> ops) throws IOException {
    List<Op> firstHalf = ops.stream().filter(op -> op.kind().isFirstHalf()).toList();
    if (!firstHalf.isEmpty()) {
      salvage.attempt(() -> finishFirstHalf(firstHalf, ops));
    }
    List<Op> rest = new ArrayList<>();
    for (Op op : ops) {
      if (op.kind() == Op.Kind.ATTACH) {
        salvage.attempt(() -> attach(op), () -> keepParked(op));
      } else if (!op.kind().isFirstHalf()) {
        salvage.attempt(() -> prepareFolder(op));
        rest.add(op);
      }
    }
    return rest;
  }

  private void finishFirstHalf(List<Op> firstHalf, List<Op> all) throws IOException {
    for (Op op : firstHalf) {
      if (op.kind() == Op.Kind.UNLOCK && paths.isFolder(op.path())) {
        applier.apply(op);
      }
    }
    Set<Path> unfilled = targetsOfLostSources(all);
    for (int i = 0; i < firstHalf.size(); i++) {
      Op op = firstHalf.get(i);
      salvage.attempt(() -> takeAway(op, unfilled));
      applier.syncBeforeNext(firstHalf, i);
    }
    if (firstHalf.size() < all.size()) {
      journal.add(Header.DETACHED, List.of());
    }
  }

  /**
   * Where things were to go that someone has taken away before they could be parked. What lies
   * there now stays, or neither would be left.
   */
  private Set<Path> targetsOfLostSources(List<Op> ops) throws IOException {
    Set<String> lost = new HashSet<>();
    Set<Path> targets = new HashSet<>();
    for (Op op : ops) {
      if (op.kind() == Op.Kind.DETACH && !isParked(op) && paths.find(op.path()) == null) {
        lost.add(op.name());
      } else if (op.kind() == Op.Kind.ATTACH && lost.contains(op.name())) {
        quarantine.warn(op.path(), "what a commit was to move there is gone, so it stays as it is");
        targets.add(op.path());
      }
    }
    return targets;
  }

  /** Where a step is done already, anything that lies at its path has come since, and is kept. */
  private void takeAway(Op op, Set<Path> unfilled) throws IOException {
    switch (op.kind()) {
      case DELETE -> {
        if (!unfilled.contains(op.path())) {
          PathHistory history = new PathHistory(op.path());
          history.add(op);
          paths.remove(history);
        }
      }
      case REMOVE_FOLDER -> {
        if (paths.isFolder(op.path())) {
          try {
            applier.apply(op);
          } catch (DirectoryNotEmptyException e) {
            // Someone has put something there.
          }
        }
        paths.clear(op.path());
      }
      case DETACH -> {
        if (!isParked(op) && paths.find(op.path()) != null) {
          applier.apply(op);
        }
        paths.clear(op.path());
      }
      default -> {}
    }
  }

  /** Things may have to be moved into it. */
  private void prepareFolder(Op op) throws IOException {
    if (op.kind() == Op.Kind.MAKE_FOLDER && !paths.isFolder(op.path())) {
      paths.makeFolder(op.path().getParent());
      paths.clear(op.path());
      applier.apply(op);
    } else if (op.kind() == Op.Kind.PERMIT && paths.isFolder(op.path())) {
      applier.apply(op);
    }
  }

  private void attach(Op op) throws IOException {
    if (isParked(op)) {
      paths.makeFolder(op.path().getParent());
      paths.clear(op.path());
      applier.syncNewFolders();
      applier.apply(op);
    }
  }

  private void keepParked(Op op) throws IOException {
    quarantine.take(applier.parked(op), op.path(), "committed", "a commit could not move it there");
  }

  private boolean isParked(Op op) throws IOException {
    return paths.find(root.relativize(applier.parked(op))) != null;
  }
}
