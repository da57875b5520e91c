package dev.opaline.stm.io.store;

import static java.nio.file.LinkOption.NOFOLLOW_LINKS;
import static java.util.Objects.requireNonNull;

import java.io.IOException;
import java.nio.file.FileSystemException;
import java.nio.file.Files;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import java.nio.file.attribute.BasicFileAttributes;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Queue;
import java.util.concurrent.locks.ReentrantLock;

/**
 * Lets several commits append to one file at once. Each gets its place in the file together with
 * its place in the journal, and the appends are made in that order, by whichever thread comes
 * first.
 */
final class Appends {
  /** A commit's record, and its operations apart from the appends. */
  record Placed(Journal.Written record, List<Op> others, List<Op> appends) {}

  private final Path root;
  private final Journal journal;
  private final Applier applier;

  /** Guards the two fields below. */
  private final ReentrantLock placing = new ReentrantLock();

  private final Queue<Placed> pending = new ArrayDeque<>();

  /** For each file with pending appends, the last of them. */
  private final Map<Path, Op> newest = new HashMap<>();

  private final ReentrantLock applying = new ReentrantLock();

  /** The appends of all records that end here or before have been made. */
  private volatile long appliedUpTo;

  private boolean broken;

  Appends(Path root, Journal journal, Applier applier) {
    this.root = root;
    this.journal = journal;
    this.applier = applier;
  }

  /** For a commit that runs alone: the same operations, with each append as an ordinary write. */
  List<Op> resolve(List<Op> ops) throws IOException {
    List<Op> resolved = new ArrayList<>();
    for (Op op : ops) {
      resolved.addAll(op.kind() == Op.Kind.APPEND ? place(op) : List.of(op));
    }
    return resolved;
  }

  /** Writes the record of an ordinary commit, which is not durable yet. */
  Placed write(List<Op> ops) throws IOException {
    List<Op> others = ops.stream().filter(op -> op.kind() != Op.Kind.APPEND).toList();
    if (others.size() == ops.size()) {
      return new Placed(journal.write(Header.COMMIT, ops), ops, List.of());
    }
    placing.lock();
    try {
      List<Op> appends = resolve(ops.stream().filter(op -> op.kind() == Op.Kind.APPEND).toList());
      List<Op> all = new ArrayList<>(others);
      all.addAll(appends);
      Placed placed = new Placed(journal.write(Header.COMMIT, all), others, appends);
      pending.add(placed);
      appends.forEach(op -> newest.put(op.path(), op));
      return placed;
    } finally {
      placing.unlock();
    }
  }

  private List<Op> place(Op append) throws IOException {
    Op before = newest.get(append.path());
    long end = before != null ? before.size() : sizeOnDisk(append);
    long start = Math.max(0, end);
    List<Extent> extents = append.extents().stream().map(each -> each.shifted(start)).toList();
    Op write = Op.write(append.path(), "", start, start + append.size(), extents);
    return end < 0 ? List.of(Op.of(Op.Kind.CREATE, append.path()), write) : List.of(write);
  }

  /** Returns -1 if the file is to be made. */
  private long sizeOnDisk(Op append) throws IOException {
    Path file = root.resolve(append.name());
    try {
      var attributes = Files.readAttributes(file, BasicFileAttributes.class, NOFOLLOW_LINKS);
      if (!attributes.isRegularFile()) {
        throw new FileSystemException(file.toString(), null, "another program has replaced it");
      }
      return attributes.size();
    } catch (NoSuchFileException e) {
      if (append.number() == 0 || !Files.isDirectory(requireNonNull(file.getParent()))) {
        throw e;
      }
      return -1;
    }
  }

  /** Returns once the appends of a commit whose record is durable have been made. */
  void apply(Placed own) throws IOException {
    if (own.appends.isEmpty() || appliedUpTo >= own.record.end()) {
      return;
    }
    applying.lock();
    try {
      if (appliedUpTo < own.record.end()) {
        applyDurable();
      }
    } finally {
      applying.unlock();
    }
  }

  private void applyDurable() throws IOException {
    if (broken) {
      throw new IOException("An earlier append has failed");
    }
    broken = true;
    List<Placed> batch = takeDurable();
    List<Op> ops = new ArrayList<>();
    batch.forEach(placed -> placed.appends.forEach(op -> addMerged(ops, op)));
    applier.applyAll(ops);
    placing.lock();
    try {
      for (Placed placed : batch) {
        placed.appends.forEach(
            op ->
                newest.computeIfPresent(op.path(), (path, last) -> isSame(last, op) ? null : last));
      }
    } finally {
      placing.unlock();
    }
    appliedUpTo = batch.get(batch.size() - 1).record.end();
    broken = false;
  }

  @SuppressWarnings("ReferenceEquality") // two empty appends are equal, but only one is the last
  private static boolean isSame(Op one, Op other) {
    return one == other;
  }

  private List<Placed> takeDurable() {
    List<Placed> batch = new ArrayList<>();
    placing.lock();
    try {
      while (!pending.isEmpty() && journal.isDurable(pending.element().record)) {
        batch.add(pending.remove());
      }
    } finally {
      placing.unlock();
    }
    return batch;
  }

  /** Appends that follow each other in one file open it once. */
  private static void addMerged(List<Op> ops, Op op) {
    Op last = ops.isEmpty() ? null : ops.get(ops.size() - 1);
    if (last == null || last.kind() != Op.Kind.WRITE || !last.path().equals(op.path())) {
      ops.add(op);
      return;
    }
    List<Extent> extents = new ArrayList<>(last.extents());
    extents.addAll(op.extents());
    ops.set(ops.size() - 1, Op.write(op.path(), "", last.number(), op.size(), extents));
  }

  /** Called when the journal has been emptied, with no commit under way. */
  void reset() {
    appliedUpTo = 0;
  }
}
