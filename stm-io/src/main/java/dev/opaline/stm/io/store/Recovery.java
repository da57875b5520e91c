package dev.opaline.stm.io.store;

import static java.nio.file.LinkOption.NOFOLLOW_LINKS;
import static java.nio.file.StandardOpenOption.READ;
import static java.util.Objects.requireNonNull;

import dev.opaline.stm.io.store.JournalReader.Commit;
import dev.opaline.stm.io.store.Outcome.Match;
import java.io.IOException;
import java.nio.file.DirectoryNotEmptyException;
import java.nio.file.Files;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import java.nio.file.attribute.BasicFileAttributes;
import java.nio.file.attribute.FileTime;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/**
 * Finishes the commits in a journal, without destroying what anyone has done to the files since.
 * The package's documentation has the argument.
 */
final class Recovery {
  /** Some disks round a file's time up by so much. */
  private static final long SLACK_MILLIS = 2_000;

  private static final String CHANGED =
      "it was changed after a commit that it may not have received, and stays as it is";
  private static final String DOUBTFUL =
      "it held either a lost write or a later edit, and now has the committed version";

  private enum Verdict {
    /** It is as the commits leave it. */
    DONE,
    /** It has been changed since. */
    LEAVE,
    /** What it holds now is of no value. */
    REPLAY,
    KEEP_AND_REPLAY
  }

  private interface Step {
    void take() throws IOException;
  }

  private final Disk disk;
  private final Path root;
  private final Journal journal;
  private final JournalReader found;
  private final Applier applier;
  private final Keeper keeper;
  private final Epoch now;
  private final boolean salvages;

  /** Whether nothing that was written can have been lost: a process has ended, not the machine. */
  private final boolean cached;

  /** The folders that are about to be made. */
  private final Set<Path> planned = new HashSet<>();

  Recovery(Store store, Journal journal, JournalReader found, Applier applier, boolean salvages) {
    this.journal = journal;
    this.found = found;
    this.applier = applier;
    this.salvages = salvages;
    disk = store.disk;
    root = store.root;
    keeper = new Keeper(disk, root, store.home);
    now = journal.epoch();
    cached = found.epoch() != null && found.epoch().sharesCacheWith(now);
  }

  void run() throws IOException {
    Map<Path, Outcome> outcomes = new LinkedHashMap<>();
    for (Commit commit : found.commits()) {
      commit.ops().stream().filter(op -> isReachable(op.path())).forEach(applier::noteUnsynced);
      if (commit.settled() || (cached && commit.appliedAt() > 0)) {
        commit.ops().forEach(op -> outcomes.remove(op.path())); // each path gets them in order
        continue;
      }
      for (Op op : commit.exclusive() ? finishMoves(commit) : commit.ops()) {
        outcomes.computeIfAbsent(op.path(), Outcome::new).add(op, commit.appliedAt());
      }
    }
    for (Op verdict : found.verdicts()) {
      outcomes.getOrDefault(verdict.path(), new Outcome(verdict.path())).add(verdict, 0);
    }
    replay(
        judgeAll(
            outcomes.values().stream().sorted(Comparator.comparingInt(Recovery::depth)).toList()));
  }

  private static int depth(Outcome outcome) {
    return outcome.path.getNameCount();
  }

  // Moves, which are finished first

  /** Brings everything to its new place, and returns the operations on what lies there. */
  private List<Op> finishMoves(Commit commit) throws IOException {
    List<Op> firstHalf = commit.ops().stream().filter(op -> op.kind().isFirstHalf()).toList();
    Set<Path> unfilled = targetsOfLostSources(commit.ops());
    for (int i = 0; i < firstHalf.size(); i++) {
      Op op = firstHalf.get(i);
      if (isReachable(op.path())
          && !(op.kind() == Op.Kind.DELETE && unfilled.contains(op.path()))) {
        attempt(() -> takeAway(op, !unfilled.isEmpty()), () -> {});
      }
      applier.syncBeforeNext(firstHalf, i);
    }
    if (!firstHalf.isEmpty() && firstHalf.size() < commit.ops().size()) {
      journal.add(Header.DETACHED, List.of());
    }
    List<Op> rest = new ArrayList<>();
    for (Op op : commit.ops()) {
      Path path = root.resolve(op.path());
      if (op.kind() == Op.Kind.ATTACH) {
        attach(op);
      } else if (op.kind() == Op.Kind.MAKE_FOLDER) {
        if (isReachable(op.path()) && attributesOf(op.path()) == null) {
          attempt(() -> applier.apply(op), () -> {});
          applier.syncAll(); // nothing may be moved into a folder that could still vanish
        }
      } else if (!op.kind().isFirstHalf()) {
        if (op.kind() == Op.Kind.PERMIT
            && isReachable(op.path())
            && Files.isDirectory(path, NOFOLLOW_LINKS)) {
          attempt(() -> applier.apply(op), () -> {}); // things may have to be moved into it
        }
        rest.add(op);
      }
    }
    applier.syncAll();
    return rest;
  }

  /** Where things were to go that someone has taken away before they could be parked. */
  private Set<Path> targetsOfLostSources(List<Op> ops) throws IOException {
    Set<String> lost = new HashSet<>();
    Set<Path> targets = new HashSet<>();
    for (Op op : ops) {
      if (op.kind() == Op.Kind.DETACH
          && !Files.exists(applier.parked(op), NOFOLLOW_LINKS)
          && !(isReachable(op.path()) && attributesOf(op.path()) != null)) {
        lost.add(op.name());
      } else if (op.kind() == Op.Kind.ATTACH && lost.contains(op.name())) {
        targets.add(op.path());
      }
    }
    return targets;
  }

  private void takeAway(Op op, boolean keeps) throws IOException {
    Path path = root.resolve(op.path());
    BasicFileAttributes there = attributesOf(op.path());
    if (there == null
        || (op.kind() != Op.Kind.DETACH && there.isDirectory() == (op.kind() == Op.Kind.DELETE))) {
      return;
    }
    if (op.kind() == Op.Kind.DETACH && Files.exists(applier.parked(op), NOFOLLOW_LINKS)) {
      return; // it has been moved, and something new has its name
    }
    if (op.kind() != Op.Kind.DELETE || Fingerprint.of(disk, path, there).equals(op.name())) {
      try {
        if (keeps && op.kind() == Op.Kind.DELETE) {
          keeper.take(
              path, op.path(), "found", "a commit has deleted it, but lacks a file to move");
        } else {
          applier.apply(op);
        }
      } catch (DirectoryNotEmptyException e) {
        // Someone has put something there since.
      }
    } else if (!cached && !isChangedLater(there, 0)) {
      keeper.take(path, op.path(), "found", "a commit has deleted it, but it may be a later one");
    }
  }

  private void attach(Op op) throws IOException {
    Path parked = applier.parked(op);
    if (!Files.exists(parked, NOFOLLOW_LINKS)) {
      return;
    }
    Step keep =
        () -> keeper.take(parked, op.path(), "committed", "a commit could not move it there");
    if (isReachable(op.path()) && attributesOf(op.path()) == null) {
      attempt(() -> applier.apply(op), keep);
    } else {
      keep.take();
    }
  }

  // Files

  /** Keeps what is to be kept, and returns the paths to work on, with their verdicts. */
  private Map<Outcome, Verdict> judgeAll(List<Outcome> parentsFirst) throws IOException {
    Map<Outcome, Verdict> due = new LinkedHashMap<>();
    for (Outcome outcome : parentsFirst) {
      attempt(
          () -> {
            Verdict verdict = judge(outcome);
            if (verdict == Verdict.LEAVE) {
              keepIfMissing(outcome);
              return;
            }
            if (verdict == Verdict.DONE && hasLaterStatus(outcome)) {
              Op permit = outcome.dropAttributes();
              if (permit != null) {
                keeper.permissions(permit, CHANGED);
              }
            }
            if (verdict == Verdict.KEEP_AND_REPLAY && outcome.replaces()) {
              keeper.take(root.resolve(outcome.path), outcome.path, "found", DOUBTFUL);
            } else if (verdict == Verdict.KEEP_AND_REPLAY) {
              keeper.copy(outcome.path, outcome.firstChange(), DOUBTFUL);
            }
            if (outcome.makes(Op.Kind.MAKE_FOLDER) && verdict != Verdict.DONE) {
              planned.add(outcome.path);
            }
            if (verdict != Verdict.DONE
                || !outcome.steps(false).isEmpty()
                || !outcome.finishing().isEmpty()) {
              due.put(outcome, verdict);
            }
          },
          () -> keeper.committed(outcome, "the file could not be read"));
    }
    return due;
  }

  private Verdict judge(Outcome outcome) throws IOException {
    Path parent = outcome.path.getParent();
    if (planned.contains(parent)) {
      return outcome.replaces() ? Verdict.REPLAY : Verdict.LEAVE;
    }
    if (!isReachable(outcome.path)) {
      return Verdict.LEAVE;
    }
    BasicFileAttributes there = attributesOf(outcome.path);
    if (there == null) {
      return judgeMissing(outcome);
    }
    if (there.isDirectory()) {
      boolean fits = outcome.content() == null && !outcome.makes(Op.Kind.DELETE);
      return fits ? Verdict.DONE : Verdict.LEAVE;
    }
    Path path = root.resolve(outcome.path);
    boolean untouched = Fingerprint.of(disk, path, there).equals(outcome.fingerprint());
    boolean later =
        !untouched
            && (outcome.setsTime()
                ? hasLaterStatus(outcome)
                : isChangedLater(there, outcome.appliedAt()));
    if (outcome.content() == null && !outcome.replaces()) {
      return there.isRegularFile() && !later ? Verdict.DONE : Verdict.LEAVE;
    }
    if (outcome.content() != null && there.isRegularFile() && Files.isReadable(path)) {
      try (Disk.Handle file = disk.open(path, READ, NOFOLLOW_LINKS)) {
        return judgeFile(outcome, file, untouched, later);
      }
    }
    if (!outcome.replaces()) { // a file that may only be written is all that can be repaired blind
      boolean fits = there.isRegularFile() && !later && there.size() >= outcome.baseNeeded();
      return fits && (untouched || !cached) ? Verdict.REPLAY : Verdict.LEAVE;
    }
    return judgeUnexplained(untouched, later);
  }

  /** No loss of power removes a file that was there before; only its user does. */
  private Verdict judgeMissing(Outcome outcome) throws IOException {
    if (outcome.makes(Op.Kind.DELETE)) {
      return Verdict.DONE;
    }
    if (!outcome.replaces()) {
      return Verdict.LEAVE;
    }
    Path folder = requireNonNull(root.resolve(outcome.path).getParent());
    boolean removedLater =
        outcome.appliedAt() > 0
            && isChangedLater(
                Files.readAttributes(folder, BasicFileAttributes.class), outcome.appliedAt());
    return removedLater ? Verdict.LEAVE : Verdict.REPLAY;
  }

  private Verdict judgeFile(Outcome outcome, Disk.Handle file, boolean untouched, boolean later)
      throws IOException {
    long size = file.size();
    long wanted = requireNonNull(outcome.content()).size();
    if (size < outcome.baseNeeded()) {
      return Verdict.LEAVE;
    }
    Match match = outcome.compare(file, size);
    if (match == Match.SAME && size == wanted && !(untouched && outcome.replaces())) {
      return later ? Verdict.LEAVE : Verdict.DONE;
    }
    if (later) {
      // The first format has no times, so a long write may end after the journal's.
      boolean ours = found.epoch() == null && outcome.isHalfWritten(file, size);
      return ours ? Verdict.KEEP_AND_REPLAY : Verdict.LEAVE;
    }
    if (match != Match.OTHER && size <= wanted) {
      return Verdict.REPLAY;
    }
    if (cached && !untouched && outcome.isHalfWritten(file, size)) {
      return Verdict.KEEP_AND_REPLAY;
    }
    return judgeUnexplained(untouched, false);
  }

  /** For something that is neither what the commits leave nor on the way to it. */
  private Verdict judgeUnexplained(boolean untouched, boolean later) {
    if (cached) {
      return untouched ? Verdict.REPLAY : Verdict.LEAVE;
    }
    // Even a file that looks untouched may have been restored from a backup, time and all.
    return later ? Verdict.LEAVE : Verdict.KEEP_AND_REPLAY;
  }

  /** Whether the file's time shows that it was changed after the last write that can be ours. */
  private boolean isChangedLater(BasicFileAttributes there, long appliedAt) {
    return isLater(there.lastModifiedTime().toMillis(), appliedAt);
  }

  /** The same by the time of the last change of any kind, which no program can set. */
  private boolean hasLaterStatus(Outcome outcome) throws IOException {
    return found.epoch() != null // without one, the folder may be a copy
        && attributesOf(outcome.path) != null
        && Mounts.unix(root.resolve(outcome.path), "ctime") instanceof FileTime changed
        && isLater(changed.toMillis(), outcome.appliedAt());
  }

  private boolean isLater(long changed, long appliedAt) {
    Epoch then = found.epoch();
    if (cached || (then != null && !then.isOfSameFolder(now))) {
      return false;
    }
    if (then == null || appliedAt > 0) {
      return changed > Math.max(appliedAt, found.lastWritten()) + SLACK_MILLIS;
    }
    long boot = disk.bootTime();
    return boot > Math.max(then.millis(), found.lastWritten()) && changed > boot + SLACK_MILLIS;
  }

  private void keepIfMissing(Outcome outcome) throws IOException {
    Content content = outcome.content();
    Path path = root.resolve(outcome.path);
    if (content != null
        && isReachable(outcome.path)
        && Files.isRegularFile(path, NOFOLLOW_LINKS)
        && Files.isReadable(path)) {
      try (Disk.Handle file = disk.open(path, READ, NOFOLLOW_LINKS)) {
        if (file.size() >= content.size() && outcome.compare(file, file.size()) == Match.SAME) {
          return;
        }
      }
    }
    keeper.committed(outcome, CHANGED);
  }

  private void replay(Map<Outcome, Verdict> due) throws IOException {
    if (due.isEmpty()) {
      return;
    }
    noteVerdicts(due.keySet());
    List<Op> finishing = new ArrayList<>();
    for (Map.Entry<Outcome, Verdict> entry : due.entrySet()) {
      Outcome outcome = entry.getKey();
      attempt(
          () -> {
            for (Op op : outcome.steps(entry.getValue() != Verdict.DONE)) {
              applier.apply(op);
            }
            finishing.addAll(0, outcome.finishing());
          },
          () -> keeper.committed(outcome, "the file could not be written"));
    }
    finishing.sort(Comparator.comparing(op -> op.kind() == Op.Kind.RESTRICT));
    for (Op op : finishing) {
      attempt(() -> applier.apply(op), () -> {});
    }
  }

  /** Or the next recovery, if this one is cut short, would take its writes for a user's. */
  private void noteVerdicts(Set<Outcome> due) throws IOException {
    List<Op> record = new ArrayList<>();
    record.add(now.toNote(root.relativize(root), cached ? 1 : 0));
    for (Outcome outcome : due) {
      BasicFileAttributes there =
          planned.contains(outcome.path.getParent()) ? null : attributesOf(outcome.path);
      String print = there == null ? "" : Fingerprint.of(disk, root.resolve(outcome.path), there);
      record.add(Op.of(Op.Kind.VERDICT, outcome.path, print));
    }
    applier.syncAll(); // the other paths are about to be struck from the journal
    attempt(() -> journal.add(Header.RESUMED, record), () -> {});
  }

  /** A failure stops recovery, unless it is to salvage what it can. */
  private void attempt(Step step, Step instead) throws IOException {
    try {
      step.take();
    } catch (IOException e) {
      if (!salvages) {
        throw e;
      }
      instead.take();
    }
  }

  /** Whether every folder on the way is there, and no link has taken its place. */
  private boolean isReachable(Path path) {
    Path parent = path.getParent();
    return parent == null
        || (isReachable(parent) && Files.isDirectory(root.resolve(parent), NOFOLLOW_LINKS));
  }

  private @Nullable BasicFileAttributes attributesOf(Path path) throws IOException {
    try {
      return Files.readAttributes(root.resolve(path), BasicFileAttributes.class, NOFOLLOW_LINKS);
    } catch (NoSuchFileException e) {
      return null;
    }
  }
}
