package dev.opaline.stm.store;

import java.util.ArrayList;
import java.util.HashMap;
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

  /** Two keys that were there side by side, and that their class now takes for one. */
  @SuppressWarnings("serial") // it never leaves this package
  static final class Collision extends RuntimeException {
    final Object key;

    Collision(Object key) {
      this.key = key;
    }
  }

  /** What the changes have done to one key. */
  private static final class Changed {
    /** Whether the first has found the key absent. */
    final boolean wasAbsent;

    final int firstHash;
    int lastHash;
    int lastPosition;
    boolean hasMetKept;

    Changed(OpCursor first) {
      wasAbsent = first.code() == Format.PUT;
      firstHash = first.keyHash();
    }
  }

  private Map<Object, Changed> changed;

  /** For each change, its key if it is a put that counts so far. */
  private final ArrayList<@Nullable Object> survivors = new ArrayList<>();

  private int asked;
  private boolean isCleared;

  /** Why a key could not be decoded. That does not matter if a later change clears all. */
  private @Nullable RuntimeException failure;

  /**
   * The keys are matched by {@code compareTo} if it is {@code sorted}, and else by {@code equals}.
   */
  Survivors(Function<byte[], Object> keys, boolean sorted) {
    this.keys = keys;
    changed = sorted ? new TreeMap<>() : new HashMap<>();
  }

  /** For keys that are the store's own. */
  static Survivors byNumber() {
    return new Survivors(Format::numberIn, false);
  }

  /** Makes room for so many changes, of which so many put a new key. Comes before the first. */
  void expect(int changes, int newKeys) {
    survivors.ensureCapacity(changes);
    if (changed instanceof HashMap) {
      changed = new HashMap<>(newKeys + newKeys / 3 + 1);
    }
  }

  void note(OpCursor change) {
    survivors.add(null);
    if (change.code() == Format.CLEAR) {
      changed.values().forEach(key -> survivors.set(key.lastPosition, null));
      changed.clear();
      isCleared = true;
      failure = null;
    } else if (failure == null) {
      try {
        noteKey(keys.apply(change.key()), change);
      } catch (RuntimeException e) {
        failure = e;
      }
    }
  }

  private void noteKey(Object key, OpCursor change) {
    Changed fresh = new Changed(change);
    Changed known = changed.putIfAbsent(key, fresh);
    if (known == null) {
      known = fresh;
    } else if (survivors.set(known.lastPosition, null) != null
        && fresh.wasAbsent
        && fresh.firstHash != known.lastHash) {
      throw new Collision(key);
    }
    known.lastHash = fresh.firstHash;
    known.lastPosition = survivors.size() - 1;
    survivors.set(known.lastPosition, change.isPut() ? key : null);
  }

  /** Like {@link #ifKeptSurvives}, and it decodes the key only if it must. */
  boolean keptSurvives(OpCursor kept) {
    requireAllKeys();
    return !isCleared && (changed.isEmpty() || !isChanged(keys.apply(kept.key()), kept));
  }

  void ifKeptSurvives(OpCursor kept, BiConsumer<OpCursor, Object> action) {
    requireAllKeys();
    Object key = isCleared ? null : keys.apply(kept.key());
    if (key != null && (changed.isEmpty() || !isChanged(key, kept))) {
      action.accept(kept, key);
    }
  }

  private boolean isChanged(Object key, OpCursor kept) {
    Changed known = changed.get(key);
    if (known == null) {
      return false;
    }
    if (known.hasMetKept || (known.wasAbsent && known.firstHash != kept.keyHash())) {
      throw new Collision(key);
    }
    known.hasMetKept = true;
    return true;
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
