package dev.opaline.stm.store;

import static java.util.Objects.requireNonNull;

import dev.opaline.stm.engine.Descriptor;
import dev.opaline.stm.engine.DurableLog;
import dev.opaline.stm.engine.Names;
import dev.opaline.stm.engine.Stored;
import org.jspecify.annotations.Nullable;

/** One name that this run has asked for: how its keys and values are encoded. */
final class Table extends Stored {
  final int number;
  final String name;
  final Kind kind;

  /** Null where the store makes the keys or the values itself. */
  private final @Nullable Column keys;

  private final @Nullable Column values;

  private volatile boolean isDropped;

  // As of the last record in the log. Whoever writes the log keeps them.

  /** About how many bytes a checkpoint would keep of it. */
  long liveBytes;

  /** The value of a number. */
  long sum;

  Table(
      DurableLog log,
      int number,
      String name,
      Kind kind,
      @Nullable Codec<?> keys,
      @Nullable Codec<?> values) {
    super(log);
    this.number = number;
    this.name = name;
    this.kind = kind;
    this.keys = keys == null ? null : new Column(keys);
    this.values = values == null ? null : new Column(values);
  }

  void drop() {
    isDropped = true;
  }

  @Override
  protected void requireWritable() {
    super.requireWritable();
    if (isDropped) {
      throw new IllegalStateException(
          "The " + this + " has been dropped from its store; ask the store for that name again");
    }
  }

  /** Refuses a second request with other classes. A user's codecs cannot be compared. */
  void requireCodecs(@Nullable Codec<?> otherKeys, @Nullable Codec<?> otherValues) {
    requireCodec(keys, otherKeys);
    requireCodec(values, otherValues);
  }

  private void requireCodec(@Nullable Column own, @Nullable Codec<?> other) {
    if (own != null
        && own.codec instanceof JsonCodec
        && other instanceof JsonCodec
        && !own.codec.equals(other)) {
      throw new IllegalArgumentException(
          "The %s is in use with %s, and cannot be used with %s too"
              .formatted(this, own.codec, other));
    }
  }

  // Writing

  /** Refuses a change whose key or value holds transactional state. */
  void requireInert(Descriptor tx, Change change) {
    try {
      if (keys != null && change.key() != null) {
        TransactionalState.refuseIn(tx, change.key());
      }
      if (values != null && change.after() != null) {
        TransactionalState.refuseIn(tx, change.after());
      }
    } catch (IllegalArgumentException | IllegalStateException e) {
      throw refusal("entry", change.key(), e);
    }
  }

  byte[] encodeKey(@Nullable Object key) {
    if (key == null || keys == null) {
      return key == null ? Format.NOTHING : Format.keyOf((Long) key);
    }
    try {
      return keys.encodeChecked(key, this::areSameKey);
    } catch (RuntimeException e) {
      throw refusal("key", null, e);
    }
  }

  /** As the collection has it; otherwise a removal would not find its key after a restart. */
  @SuppressWarnings("unchecked") // the map has compared it already
  private boolean areSameKey(Object key, Object copy) {
    return kind == Kind.SORTED_MAP
        ? ((Comparable<Object>) key).compareTo(copy) == 0
        : key.equals(copy) && key.hashCode() == copy.hashCode();
  }

  byte[] encodeValue(@Nullable Object key, Object value) {
    try {
      return values == null ? Format.NOTHING : values.encodeChecked(value, (own, copy) -> true);
    } catch (RuntimeException e) {
      throw refusal("value", key, e);
    }
  }

  int sizeOf(Object storedValue) {
    return values == null ? 0 : values.sizeOf(storedValue);
  }

  private IllegalArgumentException refusal(String part, @Nullable Object key, RuntimeException e) {
    return new IllegalArgumentException(
        "The %s cannot store this %s%s, so nothing was committed: %s"
            .formatted(this, part, forKey(key), Shown.reasonOf(e)),
        e);
  }

  private String forKey(@Nullable Object key) {
    return key == null || keys == null ? "" : " for the key " + Shown.of(key);
  }

  // Reading

  Survivors newSurvivors() {
    return keys == null
        ? Survivors.byNumber()
        : new Survivors(this::decodeKey, kind == Kind.SORTED_MAP);
  }

  private Object decodeKey(byte[] bytes) {
    try {
      Object key = requireNonNull(keys).decode(bytes);
      if (kind == Kind.SORTED_MAP && !(key instanceof Comparable<?>)) {
        throw new IllegalArgumentException(key.getClass().getName() + " is not Comparable");
      }
      return key;
    } catch (RuntimeException e) {
      throw new Unreadable("the key " + Shown.of(bytes), e);
    }
  }

  Object decodeValue(Object key, OpCursor put) {
    if (values == null) {
      return kind == Kind.NUMBER ? (Object) Format.numberIn(put.value()) : (Object) true;
    }
    try {
      return values.decode(put.value());
    } catch (RuntimeException e) {
      throw new Unreadable(
          keys == null ? "the value " + Shown.of(put.value()) : "the value" + forKey(key), e);
    }
  }

  /** What to throw for a failure while it was loaded. */
  IllegalArgumentException explain(RuntimeException e) {
    if (e instanceof Unreadable known) {
      return new IllegalArgumentException(known.getMessage(), known.getCause());
    }
    String reason =
        e instanceof Survivors.Collision collision
            ? "It has two keys that were different and are now equal, as %s. Open it with the old class, leave only one of them, and call checkpoint()"
                .formatted(Shown.of(collision.key))
            : "Its keys cannot be compared: " + Names.describe(e);
    return new IllegalArgumentException(
        cannotLoad() + reason, e instanceof Survivors.Collision ? null : e);
  }

  private String cannotLoad() {
    return "The " + this + " cannot be loaded, and stays as it is stored. ";
  }

  @SuppressWarnings("serial") // it never leaves this package
  private final class Unreadable extends RuntimeException {
    Unreadable(String what, RuntimeException e) {
      super(cannotLoad() + "It has " + what + ", which cannot be read: " + Shown.reasonOf(e), e);
    }
  }

  @Override
  public String toString() {
    return kind.method + " \"" + name + "\"";
  }
}
