package dev.opaline.stm.engine;

import static java.util.Objects.requireNonNull;

import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import org.jspecify.annotations.Nullable;

/** A store's side of one of its refs or collections. */
public abstract class Stored {
  /** What a {@link Change} does. */
  public enum Op {
    /** Gives a key its value, or appends an item, whose number is the key, to a queue. */
    PUT,
    /** Puts an item at the head of a queue. */
    PUT_FIRST,
    REMOVE,
    CLEAR,
    /** Gives a ref or a number its value. */
    SET,
    /** Adds to a number. */
    ADD
  }

  /** One change. The values are null where there is none, and a ref's old one is not told. */
  public record Change(
      Stored object,
      Op op,
      @Nullable Object key,
      @Nullable Object before,
      @Nullable Object after) {}

  final DurableLog log;
  private @Nullable Topic topic;
  private final Set<Runnable> listeners = ConcurrentHashMap.newKeySet();

  protected Stored(DurableLog log) {
    this.log = log;
  }

  final void setRoot(Cell root) {
    topic = new Topic(root);
  }

  /** Throws if the object may not be changed any more. */
  protected void requireWritable() {
    log.requireOpen();
  }

  /** Throws if its store has failed. */
  public final void requireSound() {
    log.requireSound();
  }

  /**
   * Those that are run if its store fails, and wait for no cell. The caller adds and removes them.
   */
  public final Set<Runnable> failureListeners() {
    return listeners;
  }

  final Topic topic() {
    return requireNonNull(topic);
  }

  /** That of the object which the cell belongs to, if it is stored. */
  public static @Nullable Stored of(Cell cell) {
    Cell.Metadata metadata = cell.root().metadata;
    return metadata == null ? null : (Stored) metadata.stored();
  }

  /** What an entry of a redo log tells a store, if anything. */
  static @Nullable Change changeIn(Write write) {
    Cell cell = write.cell;
    if (cell instanceof Note note) {
      return note.key instanceof Change change ? change : null;
    }
    if (!LockWord.isStored(cell.word) || cell.hasParts() || write.slots != null) {
      return null;
    }
    Stored ref = requireNonNull(of(cell));
    if (write.relative) {
      return write.bits == 0 ? null : new Change(ref, Op.ADD, null, null, write.bits);
    }
    return new Change(ref, Op.SET, null, null, cell instanceof LongCell ? write.bits : write.ref);
  }
}
