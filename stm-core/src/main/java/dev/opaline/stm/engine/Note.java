package dev.opaline.stm.engine;

import org.jspecify.annotations.Nullable;

/**
 * What an attempt says of one change, for {@link Recorder}s. It is a cell that nobody reads, so it
 * lies in the redo log in order, is undone with a nested block, and goes from a subtask to its
 * parent together with the change itself.
 */
public final class Note extends RefCell {
  public final Topic topic;
  public final Object key;
  public final @Nullable Object before;
  public final @Nullable Object after;

  private @Nullable Note next;

  public Note(Topic topic, Object key, @Nullable Object before, @Nullable Object after) {
    super(null);
    this.topic = topic;
    this.key = key;
    this.before = before;
    this.after = after;
    word = Descriptor.PRIVATE;
  }

  /** The next note of the same commit, on any topic. */
  public @Nullable Note next() {
    return next;
  }

  void setNext(@Nullable Note later) {
    next = later;
  }

  @Override
  Cell root() {
    return topic.root;
  }
}
