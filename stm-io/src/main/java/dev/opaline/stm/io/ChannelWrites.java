package dev.opaline.stm.io;

import dev.opaline.stm.TRef;
import dev.opaline.stm.io.store.Content;

/**
 * What a channel outside any block has written since it was opened or last forced, and how much of
 * that its file has received. Only the channel changes the draft; any transaction may read it.
 */
final class ChannelWrites {
  final Spill spill;

  /** The last draft that the file has received. */
  private final TRef<Draft> saved;

  private final boolean appends;
  private volatile Draft draft;

  /**
   * Starts from a file of this size.
   *
   * @param truncates whether the file is to be emptied before it gets the writes
   * @param empties whether that is a change even if nothing is written
   */
  ChannelWrites(OpenRequest request, long size, boolean truncates, boolean empties) {
    spill = new Spill(request.path().volume().store, new Spill.Budget());
    appends = request.appends();
    Draft found = new Draft(size, truncates);
    saved = new TRef<>(found);
    draft = empties ? found.with(found.content) : found;
  }

  Content content() {
    return draft.content;
  }

  void set(Content changed) {
    draft = draft.with(changed);
  }

  /** A draft that is no older than the saved one that the calling transaction sees. */
  Draft latest() {
    var unused = saved.get();
    return draft;
  }

  boolean isSaved(Draft now) {
    return now == saved.get();
  }

  void noteSaved(Draft now) {
    saved.set(now);
  }

  boolean onlyAdds(Draft now) {
    return appends && !now.cutsSince(saved.get());
  }

  /** Repeats on a file what it has not yet received of the draft. */
  Content applyTo(Content file, Draft now) {
    return now.applyTo(file, saved.get(), appends);
  }
}
