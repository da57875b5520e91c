package dev.opaline.stm.engine;

import java.lang.invoke.VarHandle;
import org.jspecify.annotations.Nullable;

/**
 * A cell whose state is usually a key and a value, which change together. Logs and snapshots hold
 * that state as a {@link Pair}. The cell itself holds it unpacked, which saves an object an entry.
 * Any other state lies in the reference alone.
 */
public abstract class PairCell extends RefCell {
  /**
   * A key with its value. No record: a commit must read it when a call would overflow the stack.
   */
  public static final class Pair {
    public final Object key;
    public final Object value;

    public Pair(Object key, Object value) {
      this.key = key;
      this.value = value;
    }
  }

  /** Null if the reference holds another state than a pair's value. Not private, like that. */
  @Nullable Object key;

  /** The cells of one owner stand for different hash codes, or for one at different times. */
  public final int hash;

  PairCell(int hash, @Nullable Object key) {
    super(null);
    this.hash = hash;
    this.key = key;
  }

  abstract Object owner();

  /** The caller must check, as for any load, that no commit was under way. */
  final @Nullable Object loadState() {
    Object second = load();
    Object first = key;
    VarHandle.acquireFence();
    return first == null || second == null ? second : new Pair(first, second);
  }

  final void storeState(@Nullable Object state) {
    Object first = state instanceof Pair pair ? pair.key : null;
    if (key != first) {
      VarHandle.releaseFence(); // as for the value: whoever sees it also sees the lock
      key = first;
    }
    store(state instanceof Pair pair ? pair.value : state);
  }

  /** For a lone commit, which has locked the cell, and which changes no key into another. */
  boolean holds(@Nullable Object expected, @Nullable Object next) {
    return next instanceof Pair pair
        ? ref == expected && (expected == null || key == pair.key)
        : expected instanceof Pair old ? key == old.key && ref == old.value : ref == expected;
  }
}
