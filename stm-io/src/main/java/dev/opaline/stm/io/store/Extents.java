package dev.opaline.stm.io.store;

import static java.util.Objects.requireNonNull;

import java.util.List;
import java.util.concurrent.ThreadLocalRandom;
import org.jspecify.annotations.Nullable;

/** Extents that do not overlap, by position: an immutable treap. Null is the empty one. */
public record Extents(
    @Nullable Extents left, Extent extent, int priority, @Nullable Extents right) {
  /** With {@code added} in place of whatever it overlaps. Sequential writes become one extent. */
  static Extents with(@Nullable Extents all, Extent added) {
    Extents before = below(all, added.position());
    Extent merged = added;
    Extent last = before == null ? null : before.last();
    if (last != null
        && last.end() == added.position()
        && last.source().equals(added.source())
        && last.offset() + last.length() == added.offset()) {
      merged =
          new Extent(last.position(), last.length() + added.length(), last.source(), last.offset());
      before = below(before, last.position());
    }
    Extents single = new Extents(null, merged, ThreadLocalRandom.current().nextInt(), null);
    return requireNonNull(join(join(before, single), from(all, added.end())));
  }

  /** What lies below a position. */
  static @Nullable Extents below(@Nullable Extents at, long position) {
    if (at == null) {
      return null;
    }
    return at.extent.position() >= position
        ? below(at.left, position)
        : new Extents(
            at.left, at.extent.clipped(0, position), at.priority, below(at.right, position));
  }

  private static @Nullable Extents from(@Nullable Extents at, long position) {
    if (at == null) {
      return null;
    }
    return at.extent.end() <= position
        ? from(at.right, position)
        : new Extents(
            from(at.left, position),
            at.extent.clipped(position, Long.MAX_VALUE),
            at.priority,
            at.right);
  }

  private static @Nullable Extents join(@Nullable Extents low, @Nullable Extents high) {
    if (low == null || high == null) {
      return low == null ? high : low;
    }
    return low.priority > high.priority
        ? new Extents(low.left, low.extent, low.priority, join(low.right, high))
        : new Extents(join(low, high.left), high.extent, high.priority, high.right);
  }

  private Extent last() {
    return right == null ? extent : right.last();
  }

  /** Adds, in order, the parts that lie between two positions. */
  static void collect(@Nullable Extents at, long from, long to, List<Extent> into) {
    if (at == null) {
      return;
    }
    if (from < at.extent.position()) {
      collect(at.left, from, to, into);
    }
    if (from < at.extent.end() && at.extent.position() < to) {
      into.add(at.extent.clipped(from, to));
    }
    if (at.extent.end() < to) {
      collect(at.right, from, to, into);
    }
  }
}
