package dev.opaline.stm.matrix;

import java.util.ArrayList;
import java.util.List;
import java.util.function.Consumer;
import java.util.function.Function;
import java.util.function.Supplier;

/** One transactional type: the calls that are made on it alone, and what blocks do to it. */
final class Kind<T> {
  /** Something that is done to the object. Results are compared as text. */
  record Action<T>(String name, Function<T, ?> function) {
    String applyTo(T object) {
      return String.valueOf(function.apply(object));
    }
  }

  final String name;
  final Supplier<T> maker;

  /** What a block reads before it changes the object. */
  final Action<T> look;

  final List<Action<T>> calls = new ArrayList<>();
  final List<Action<T>> changes = new ArrayList<>();

  Kind(String name, Supplier<T> maker, Function<T, ?> look) {
    this.name = name;
    this.maker = maker;
    this.look = new Action<>("look", look);
  }

  /** Adds a lone call. */
  Kind<T> call(String label, Function<T, ?> call) {
    calls.add(new Action<>(label, call));
    return this;
  }

  /** Adds a lone call that has no result. */
  Kind<T> run(String label, Consumer<T> call) {
    calls.add(withoutResult(label, call));
    return this;
  }

  /** Adds something for blocks to do. */
  Kind<T> change(String label, Consumer<T> change) {
    changes.add(withoutResult(label, change));
    return this;
  }

  private Action<T> withoutResult(String label, Consumer<T> action) {
    return new Action<>(
        label,
        object -> {
          action.accept(object);
          return "done";
        });
  }
}
