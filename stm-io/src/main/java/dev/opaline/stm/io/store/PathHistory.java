package dev.opaline.stm.io.store;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** What the commits in a journal make of one path, and which versions it has on the way. */
final class PathHistory {
  /** A disk writes at least so much at once. */
  private static final int SECTOR = 512;

  /** The bytes of a file from one position up to another. */
  record Span(long from, long to) {
    boolean isEmpty() {
      return from >= to;
    }
  }

  final Path path;

  /** The last operation that removed or made the path, if any did. */
  private @Nullable Op existence;

  private boolean deletedOnTheWay;
  private @Nullable Content content;
  private @Nullable Op permit;
  private final List<Op> finishing = new ArrayList<>();

  /** Whether the journal holds every byte of the content. */
  private boolean whole;

  /** Of the earlier versions, the journal holds some whole, and has fingerprints of others. */
  private final List<Content> versions = new ArrayList<>();

  private final List<Fingerprint> fingerprints = new ArrayList<>();

  PathHistory(Path path) {
    this.path = path;
  }

  void add(Op op) {
    switch (op.kind()) {
      case DELETE, CREATE, MAKE_FOLDER -> {
        noteReplaced(op);
        existence = op;
        deletedOnTheWay |= op.kind() == Op.Kind.DELETE;
        whole = op.kind() == Op.Kind.CREATE;
        content = whole ? Content.of(0) : null;
        permit = null;
        finishing.clear();
      }
      case WRITE -> write(op);
      case PERMIT -> permit = op;
      default -> finishing.add(op);
    }
  }

  private void write(Op op) {
    Content now = content != null ? content : Content.of(op.number());
    if (op.number() > now.size()) { // another program has appended, and its bytes are to stay
      now = new Content(op.number(), op.number(), now.written());
      existence = null;
      whole = false;
    }
    boolean overwrites = !op.extents().isEmpty() && op.extents().get(0).position() < op.number();
    if (content == null || overwrites || op.number() < now.size()) {
      noteReplaced(op);
    }
    now = now.truncated(op.number());
    for (Extent extent : op.extents()) {
      now = now.with(extent);
    }
    content = now.extended(op.size());
    whole |= op.givesWholeFile();
    finishing.removeIf(earlier -> earlier.kind() == Op.Kind.TOUCH);
  }

  private void noteReplaced(Op by) {
    Fingerprint fingerprint = Fingerprint.parse(by.name());
    if (fingerprint != null) {
      fingerprints.add(fingerprint);
    }
    if (whole && content != null) {
      versions.add(content);
    }
  }

  /** The operation that last removed or made the path; null if it is only changed in place. */
  @Nullable Op existence() {
    return existence;
  }

  /** Whether what lies at the path may be another file than the last commit has left there. */
  boolean isReplaced() {
    return existence != null && deletedOnTheWay;
  }

  /** Null unless it ends as a file that is made or written. */
  @Nullable Content content() {
    return content;
  }

  /** The last permissions that were set before its content, if any. */
  @Nullable Op permit() {
    return permit;
  }

  /** The time and permissions that must wait until all paths have their content. */
  List<Op> finishing() {
    return finishing;
  }

  /**
   * The bytes of this file that would be lost if it got the committed version. Empty if there are
   * none, or if they are plainly an earlier version or a part of one.
   */
  Span unknownBytesIn(Disk.Handle file) throws IOException {
    Span all = new Span(0, file.size());
    Span lost = differences(file, content != null ? content : Content.of(0), all);
    return lost.isEmpty() || isEarlierVersion(file, lost) ? new Span(0, 0) : lost;
  }

  /** Whether the file has the committed length, and writing it would only fill in blanks. */
  boolean losesNothingOf(Disk.Handle file) throws IOException {
    return content != null
        && file.size() == content.size()
        && differences(file, content, new Span(0, content.size())).isEmpty();
  }

  private boolean isEarlierVersion(Disk.Handle file, Span lost) throws IOException {
    for (Fingerprint each : fingerprints) {
      if (each.from() <= lost.from && lost.to <= each.to() && each.matches(file)) {
        return true;
      }
    }
    Span all = new Span(0, file.size());
    Span sample = new Span(lost.from, Math.min(lost.to, lost.from + SECTOR)); // rules most out
    for (Content version : versions) {
      if (differences(file, version, sample).isEmpty()
          && differences(file, version, all).isEmpty()) {
        return true;
      }
    }
    return false;
  }

  /** From the first to the last byte within the span that is neither the version's nor blank. */
  private static Span differences(ByteSource file, Content version, Span within)
      throws IOException {
    List<Span> written = new ArrayList<>();
    long keptUpTo = Math.min(version.kept(), within.to);
    if (within.from < keptUpTo) {
      for (Extent extent : version.extents(within.from, keptUpTo)) {
        written.add(new Span(extent.position(), extent.end()));
      }
    }
    written.add(new Span(Math.max(version.kept(), within.from), within.to));
    Differences differences = new Differences(file, version);
    for (Span span : written) {
      if (!span.isEmpty()) {
        new Extent(span.from, span.to - span.from, file, span.from).copyTo(differences);
      }
    }
    return new Span(differences.from, differences.to);
  }

  /** Takes a file's bytes, and notes where they are not a version's. */
  private static final class Differences implements Extent.Sink {
    private final ByteSource file;
    private final Content version;
    long from = Long.MAX_VALUE;
    long to;

    Differences(ByteSource file, Content version) {
      this.file = file;
      this.version = version;
    }

    @Override
    public void accept(ByteBuffer found, long position) throws IOException {
      ByteBuffer wanted = ByteBuffer.allocate(found.remaining());
      if (position < version.size()) {
        int length = (int) Math.min(wanted.capacity(), version.size() - position);
        version.read(file, wanted.slice(0, length), position);
      }
      if (found.equals(wanted)) {
        return;
      }
      boolean blank = true; // zeros up to the end of a sector are what an unwritten part holds
      for (int i = found.limit() - 1; i >= 0; i--) {
        blank = found.get(i) == 0 && (blank || (position + i + 1) % SECTOR == 0);
        if (!blank && found.get(i) != wanted.get(i)) {
          from = Math.min(from, position + i);
          to = Math.max(to, position + i + 1);
        }
      }
    }
  }
}
