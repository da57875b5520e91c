package dev.opaline.stm.store;

import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import java.util.function.BiConsumer;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/**
 * Finds which operations of one name still count: the puts that nothing later has replaced, removed
 * or cleared. It is first told of all changes since the checkpoint. Then it is asked about what the
 * checkpoint has kept, and about the same changes again, in order.
 *
 * <p>It decodes no value, and remembers only the keys of the changes.
 */
final class Survivors {
  private final Function<byte[], Object> keys;

  /** For each key, the position of its last change. */
  private final Map<Object, Integer> lastChanges;

  /** For each change, its key if it is a put that counts so far. */
  private final List<@Nullable Object> survivors = new ArrayList<>();

  private int asked;
  private boolean isCleared;

  /** Why a key could not be decoded. That does not matter if a later change clears all. */
  private @Nullable RuntimeException failure;

  /**
   * The keys are matched by {@code compareTo} if it is {@code sorted}, and else by {@code equals}.
   */
  Survivors(Function<byte[], Object> keys, boolean sorted) {
    this.keys = keys;
    lastChanges = sorted ? new TreeMap<>() : new HashMap<>();
  }

  /** For keys that are the store's own. */
  static Survivors byNumber() {
    return new Survivors(Format::numberIn, false);
  }

  void note(OpCursor change) {
    survivors.add(null);
    if (change.code() == Format.CLEAR) {
      lastChanges.values().forEach(position -> survivors.set(position, null));
      lastChanges.clear();
      isCleared = true;
      failure = null;
    } else if (failure == null) {
      try {
        noteKey(keys.apply(change.key()), change.isPut());
      } catch (RuntimeException e) {
        failure = e;
      }
    }
  }

  private void noteKey(Object key, boolean isPut) {
    int position = survivors.size() - 1;
    Integer replaced = lastChanges.put(key, position);
    if (replaced != null) {
      survivors.set(replaced, null);
    }
    survivors.set(position, isPut ? key : null);
  }

  /** Like {@link #ifKeptSurvives}, and it decodes the key only if it must. */
  boolean keptSurvives(OpCursor kept) {
    requireAllKeys();
    return !isCleared
        && (lastChanges.isEmpty() || !lastChanges.containsKey(keys.apply(kept.key())));
  }

  void ifKeptSurvives(OpCursor kept, BiConsumer<OpCursor, Object> action) {
    requireAllKeys();
    Object key = isCleared ? null : keys.apply(kept.key());
    if (key != null && (lastChanges.isEmpty() || !lastChanges.containsKey(key))) {
      action.accept(kept, key);
    }
  }

  void ifChangeSurvives(OpCursor change, BiConsumer<OpCursor, Object> action) {
    Object key = nextChange();
    if (key != null) {
      action.accept(change, key);
    }
  }

  /** The key of the next change, if that survives. */
  @Nullable Object nextChange() {
    requireAllKeys();
    return survivors.get(asked++);
  }

  private void requireAllKeys() {
    if (failure != null) {
      throw failure;
    }
  }
}
