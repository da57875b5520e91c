package dev.opaline.stm.io.store;

import static java.util.Objects.requireNonNull;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** What the commits in a journal make of one path, taken together. */
final class Outcome {
  private static final int PAGE = 4_096;

  /** How a file compares with the bytes that it should hold. */
  enum Match {
    SAME,
    /** It differs only where it holds zeros, as an unwritten part does. */
    BLANK,
    OTHER
  }

  final Path path;

  /** The last operation that removed or made the path, if any did. */
  private @Nullable Op existence;

  private @Nullable Content content;
  private @Nullable Op permit;
  private final List<Op> finishing = new ArrayList<>();
  private @Nullable String fingerprint;
  private long appliedAt;

  Outcome(Path path) {
    this.path = path;
  }

  /** Adds an operation of a commit that was applied at that time; 0 if that is not known. */
  void add(Op op, long commitAppliedAt) {
    appliedAt = commitAppliedAt;
    switch (op.kind()) {
      case DELETE, CREATE, MAKE_FOLDER -> {
        fingerprint = fingerprint != null ? fingerprint : op.name();
        existence = op;
        content = op.kind() == Op.Kind.CREATE ? Content.of(0) : null;
        permit = null;
        finishing.clear();
      }
      case WRITE -> {
        fingerprint = fingerprint != null ? fingerprint : op.name();
        if (content != null && op.number() > content.size()) { // another program has appended
          content = new Content(op.number(), op.number(), content.written());
          existence = null;
        }
        Content now = content == null ? Content.of(op.number()) : content.truncated(op.number());
        for (Extent extent : op.extents()) {
          now = now.with(extent);
        }
        content = now.extended(op.size());
        finishing.removeIf(earlier -> earlier.kind() == Op.Kind.TOUCH);
      }
      case PERMIT -> permit = op;
      case VERDICT -> fingerprint = op.name();
      default -> finishing.add(op);
    }
  }

  boolean makes(Op.Kind kind) {
    return existence != null && existence.kind() == kind;
  }

  /** Whether the path is removed or made anew, rather than changed in place. */
  boolean replaces() {
    return existence != null;
  }

  /** Null unless it is a file that is made or written. */
  @Nullable Content content() {
    return content;
  }

  /** Of what was there before the first commit; empty if not known. */
  String fingerprint() {
    return fingerprint == null ? "" : fingerprint;
  }

  long appliedAt() {
    return appliedAt;
  }

  boolean setsTime() {
    return finishing.stream().anyMatch(op -> op.kind() == Op.Kind.TOUCH);
  }

  /** Gives up the permissions and the time; returns the permissions, if there were any. */
  @Nullable Op dropAttributes() {
    Op last =
        finishing.stream()
            .filter(op -> op.kind() == Op.Kind.RESTRICT)
            .reduce((earlier, later) -> later)
            .orElse(permit);
    permit = null;
    finishing.clear();
    return last;
  }

  /** The steps that bring it about; without {@code whole}, only those for its attributes. */
  List<Op> steps(boolean whole) {
    List<Op> steps = new ArrayList<>();
    if (whole && existence != null) {
      steps.add(Op.of(Op.Kind.DELETE, path));
      if (existence.kind() != Op.Kind.DELETE) {
        steps.add(existence);
      }
    }
    if (permit != null) {
      steps.add(permit);
    }
    if (whole && content != null) {
      steps.add(Op.write(path, "", content.kept(), content.size(), content.extents()));
    }
    return steps;
  }

  /** Those that must wait until all paths have had their {@link #steps}. */
  List<Op> finishing() {
    return finishing;
  }

  /** How long the file must be for all that is kept of it to be there. */
  long baseNeeded() {
    Content wanted = requireNonNull(content);
    long needed = wanted.kept();
    List<Extent> extents = wanted.extents();
    for (int i = extents.size() - 1; i >= 0 && extents.get(i).end() >= needed; i--) {
      needed = Math.min(needed, extents.get(i).position());
    }
    return needed;
  }

  /** Where the first byte lies that is not kept. */
  long firstChange() {
    Content wanted = requireNonNull(content);
    return wanted.extents().stream().mapToLong(Extent::position).reduce(wanted.kept(), Math::min);
  }

  /** Compares all that the commits say of the file's first {@code length} bytes. */
  Match compare(Source file, long length) throws IOException {
    Content wanted = requireNonNull(content);
    long end = Math.min(length, wanted.size());
    Match worst = compare(file, wanted.kept(), end);
    for (Extent extent : wanted.extents()) {
      if (worst != Match.OTHER) {
        Match match =
            compare(file, extent.position(), Math.min(Math.min(extent.end(), wanted.kept()), end));
        worst = match == Match.SAME ? worst : match;
      }
    }
    return worst;
  }

  /** Whether the file looks as if writing it had been cut short. A write stops at a page's end. */
  boolean isHalfWritten(Source file, long length) throws IOException {
    Content wanted = requireNonNull(content);
    long before = Fingerprint.sizeIn(fingerprint());
    List<Extent> extents = wanted.extents();
    if (length == wanted.kept() && length < before && wanted.hasHoles()) {
      return true; // it is cut first in that case
    }
    if (extents.isEmpty() || length > Math.max(before, wanted.size())) {
      return false;
    }
    long from = extents.get(0).position();
    long to = Math.min(extents.get(0).end(), from - from % PAGE + PAGE);
    return to <= length && compare(file, from, to) == Match.SAME;
  }

  private Match compare(Source file, long from, long to) throws IOException {
    Match[] worst = {Match.SAME};
    if (from < to) {
      new Extent(from, to - from, file, from)
          .copyTo(
              (found, position) -> {
                ByteBuffer wanted = ByteBuffer.allocate(found.remaining());
                requireNonNull(content).read(file, wanted, position);
                int first = found.mismatch(wanted.flip());
                for (int i = first; i >= 0 && i < found.limit() && worst[0] != Match.OTHER; i++) {
                  if (found.get(i) != wanted.get(i)) {
                    worst[0] = found.get(i) == 0 ? Match.BLANK : Match.OTHER;
                  }
                }
              });
    }
    return worst[0];
  }
}
