package dev.opaline.stm.collections;

import dev.opaline.stm.engine.Note;
import dev.opaline.stm.engine.Topic;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collections;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * What is going to be one {@link Delta}. That of a small commit is just its notes, until another is
 * merged into it.
 */
final class Draft {
  private static final int FEW = 4;
  private static final NetChanges[] NONE = {};

  private final List<Topic> topics;
  private long commits = 1;

  /** The highest among its commits. */
  private long version;

  /** Null once they have been taken apart into the changes of each map. */
  private @Nullable Note notes;

  private @Nullable NetChanges[] changes = NONE;

  Draft(List<Topic> topics, Note first, long version) {
    this.topics = topics;
    this.version = version;
    notes = first;
    if (!areNet(first)) {
      takeApart();
    }
  }

  /** Whether they are few, on one of the feed's maps, and no two can be about equal keys. */
  private boolean areNet(Note first) {
    int count = 0;
    boolean hasInsertion = false;
    boolean hasRemoval = false;
    for (Note note = first; note != null; note = note.next()) {
      hasInsertion |= note.before == null;
      hasRemoval |= note.after == null;
      if (++count > FEW || note.topic != first.topic || (hasInsertion && hasRemoval)) {
        return false;
      }
      for (Note earlier = first; earlier != null && earlier != note; earlier = earlier.next()) {
        if (earlier.key == note.key) {
          return false;
        }
      }
    }
    return topics.contains(first.topic);
  }

  private void takeApart() {
    if (notes != null) {
      changes = new NetChanges[topics.size()];
      add(notes);
      notes = null;
    }
  }

  private void add(Note first) {
    for (Note note = first; note != null; note = note.next()) {
      int map = topics.indexOf(note.topic);
      if (map >= 0) {
        changesOf(map).add(note.key, note.before, note.after);
      }
    }
  }

  private NetChanges changesOf(int map) {
    NetChanges known = changes[map];
    if (known == null) {
      known = new NetChanges();
      changes[map] = known;
    }
    return known;
  }

  long version() {
    return version;
  }

  boolean isEmpty() {
    return notes == null && Arrays.stream(changes).allMatch(each -> each == null || each.isEmpty());
  }

  void merge(Draft later) {
    takeApart();
    commits += later.commits;
    version = Math.max(version, later.version);
    if (later.notes != null) {
      add(later.notes);
    }
    for (int i = 0; i < later.changes.length; i++) {
      NetChanges more = later.changes[i];
      if (more != null) {
        changesOf(i).addAll(more);
      }
    }
  }

  /**
   * It may call users' code. Null for one commit that has only put equal keys in place of others.
   */
  @Nullable Delta finish(List<AbstractTMap<?, ?>> maps) {
    if (notes != null && maps.size() == 1) {
      return new Delta(maps, List.of(updatesOf(notes)), 1);
    }
    takeApart();
    List<List<Update<Object, Object>>> updates = new ArrayList<>(maps.size());
    boolean hasAny = commits > 1;
    for (int i = 0; i < maps.size(); i++) {
      NetChanges net = changes[i];
      updates.add(net == null ? List.of() : net.finish(Steps.cast(maps.get(i))));
      hasAny |= !updates.get(i).isEmpty();
    }
    return hasAny ? new Delta(maps, updates, commits) : null;
  }

  private static List<Update<Object, Object>> updatesOf(Note first) {
    if (first.next() == null) {
      return List.of(new Update<>(first.key, first.before, first.after));
    }
    List<Update<Object, Object>> all = new ArrayList<>(FEW);
    for (Note note = first; note != null; note = note.next()) {
      all.add(new Update<>(note.key, note.before, note.after));
    }
    return Collections.unmodifiableList(all);
  }
}
