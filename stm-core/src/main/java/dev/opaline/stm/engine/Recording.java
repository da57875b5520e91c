package dev.opaline.stm.engine;

import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** The tickets of an attempt that has {@link Note}s: one for each recorder, in each try. */
final class Recording {
  /** Not private: a commit decides them without a call. */
  Recorder.@Nullable Ticket tickets;

  /** Whether those are unused, and stand for all the notes. */
  private boolean isReady;

  private long additions;

  void noteChange() {
    isReady = false;
  }

  /** Comes before each try, and does all that needs memory. */
  void prepare(RedoLog log) {
    if (isReady) {
      return;
    }
    additions = Topic.additions();
    Note first = null;
    boolean hasOneTopic = true;
    for (int i = log.size() - 1; i >= 0; i--) {
      if (log.get(i).cell instanceof Note note) {
        hasOneTopic &= first == null || first.topic == note.topic;
        note.setNext(first);
        first = note;
      }
    }
    tickets = null;
    if (first != null && hasOneTopic) {
      for (Recorder recorder : first.topic.recorders()) {
        tickets = new Recorder.Ticket(recorder, first, tickets);
      }
    } else {
      prepareForEachTopic(first);
    }
    for (Recorder.Ticket each = tickets; each != null; each = each.sibling) {
      each.recorder.requireOpen();
    }
    isReady = true;
  }

  private void prepareForEachTopic(@Nullable Note first) {
    List<Topic> served = new ArrayList<>();
    for (Note note = first; note != null; note = note.next()) {
      if (!served.contains(note.topic)) {
        for (Recorder recorder : note.topic.recorders()) {
          if (!recorder.hasAnyOf(served)) {
            tickets = new Recorder.Ticket(recorder, first, tickets);
          }
        }
        served.add(note.topic);
      }
    }
  }

  /** Under the lock bits. */
  void takePlaces() {
    isReady = false;
    for (Recorder.Ticket each = tickets; each != null; each = each.sibling) {
      each.recorder.append(each);
    }
  }

  /** Once the commit has its version: whether it may have missed a new recorder, or a refusal. */
  boolean isOutdated() {
    return additions != Topic.additions();
  }

  /** After the attempt, whose last try may have failed: its tickets take up room too. */
  void announce() {
    for (Recorder.Ticket each = tickets; each != null; each = each.sibling) {
      each.recorder.announce(each);
    }
  }
}
