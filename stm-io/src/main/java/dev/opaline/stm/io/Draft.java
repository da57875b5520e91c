package dev.opaline.stm.io;

import dev.opaline.stm.io.store.Content;
import dev.opaline.stm.io.store.Extent;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * What a channel outside any block has made of its file up to one moment. The file receives the
 * difference between two drafts: at a move, and at {@code close}.
 */
final class Draft {
  /** A truncation, and the one before it. */
  private static final class Cut {
    final long to;
    final @Nullable Cut earlier;

    Cut(long to, @Nullable Cut earlier) {
      this.to = to;
      this.earlier = earlier;
    }
  }

  final Content content;
  private final @Nullable Cut cuts;

  /** Whether the opening's truncation is still due after this draft. */
  private final boolean truncates;

  Draft(long size, boolean truncates) {
    this(Content.of(size), null, truncates);
  }

  private Draft(Content content, @Nullable Cut cuts, boolean truncates) {
    this.content = content;
    this.cuts = cuts;
    this.truncates = truncates;
  }

  Draft with(Content changed) {
    boolean shrinks = changed.size() < content.size();
    return new Draft(changed, shrinks ? new Cut(changed.size(), cuts) : cuts, false);
  }

  /** How much of an earlier draft has never been cut off since. */
  private long keptOf(Draft earlier) {
    long kept = earlier.content.size();
    for (Cut cut = cuts; cut != null && cut != earlier.cuts; cut = cut.earlier) {
      kept = Math.min(kept, cut.to);
    }
    return kept;
  }

  boolean cutsSince(Draft earlier) {
    return earlier.truncates || keptOf(earlier) < earlier.content.size();
  }

  /** Repeats on a file what has been done since an earlier draft. */
  Content applyTo(Content file, Draft earlier, boolean appends) {
    long kept = keptOf(earlier);
    Content now = cutsSince(earlier) ? file.truncated(kept) : file;
    long shift = appends ? now.size() - kept : 0;
    // The channel's spill only grows, so an offset in it tells when a byte was written.
    List<Extent> old = earlier.content.extents();
    long mark = old.stream().mapToLong(each -> each.offset() + each.length()).max().orElse(0);
    for (Extent extent : content.extents()) {
      long from = extent.position() + Math.max(0, mark - extent.offset());
      if (from < extent.end()) {
        now = now.with(extent.clipped(from, Long.MAX_VALUE).shifted(shift));
      }
    }
    return content.size() > kept ? now.extended(content.size() + shift) : now;
  }
}
