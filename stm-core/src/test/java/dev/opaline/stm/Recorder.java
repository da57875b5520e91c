package dev.opaline.stm;

import java.util.List;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.CopyOnWriteArrayList;

/** Changes and deciders that log their calls, and can be told what to do in one. */
final class Recorder {
  final List<String> log = new CopyOnWriteArrayList<>();
  private final Map<String, Block<?>> actions = new ConcurrentHashMap<>();

  /** Runs {@code action} in the call that is logged as {@code step}, such as "prepare a". */
  void on(String step, Block<?> action) {
    actions.put(step, action);
  }

  void failAt(String step, Throwable failure) {
    on(
        step,
        () -> {
          throw Failures.rethrow(failure);
        });
  }

  Change change(String name) {
    return new Change() {
      @Override
      public void prepare() {
        step("prepare " + name);
      }

      @Override
      public void apply() {
        step("apply " + name);
      }

      @Override
      public void discard() {
        step("discard " + name);
      }
    };
  }

  Decider decider(String name) {
    return new Decider() {
      @Override
      public void commit() {
        step("commit " + name);
      }

      @Override
      public void rollback() {
        step("rollback " + name);
      }
    };
  }

  private void step(String step) {
    log.add(step);
    try {
      actions.getOrDefault(step, () -> {}).execute();
    } catch (Exception e) {
      throw Failures.rethrow(e);
    }
  }
}
