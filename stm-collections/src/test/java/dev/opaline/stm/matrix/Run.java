package dev.opaline.stm.matrix;

import java.util.Map;
import java.util.Set;
import java.util.TreeMap;
import java.util.TreeSet;

/** A race on a fresh object. */
final class Run<T> {
  private final Race<T> race;
  private final T object;

  /** What the block's latest attempt saw; null before its first. */
  private String seen;

  Run(Race<T> race) {
    this.race = race;
    object = race.kind.maker.get();
  }

  String call() {
    return race.call.applyTo(object);
  }

  String block() {
    race.way.run(object, this::body, () -> {});
    return seen;
  }

  /** The block, which comes to the meeting when it has done its work and has yet to end. */
  String blockUntil(Meeting meeting) {
    race.way.run(
        object,
        () -> {
          if (seen == null) {
            bodyBeforeMeeting();
          } else {
            body();
          }
        },
        meeting::attend);
    return seen;
  }

  /** It has a name of its own so that Lincheck can be told to pass over it. */
  private void bodyBeforeMeeting() {
    body();
  }

  private void body() {
    seen = race.kind.look.applyTo(object) + ", " + race.change.applyTo(object);
  }

  String contents() {
    return race.kind.look.applyTo(object) + " in " + inOrder();
  }

  /** A hash table's own order depends on when it was resized, which is up to it. */
  private Object inOrder() {
    if (object instanceof Map<?, ?> map) {
      return new TreeMap<Object, Object>(map);
    }
    return object instanceof Set<?> set ? new TreeSet<Object>(set) : object;
  }
}
