package dev.opaline.stm.engine;

import java.util.concurrent.atomic.AtomicInteger;
import org.jspecify.annotations.Nullable;

/**
 * All that a hash table holds under one hash code. It starts <em>vacant</em>, with the state null,
 * may then hold keys and values, and ends {@link #RETIRED}, for good. See {@link HashCells}.
 */
public final class HashCell extends PairCell implements Names.Part {
  /** The state of a cell whose last key has been removed, or which was vacant and is not needed. */
  public static final Object RETIRED = new Object();

  private final HashCells owner;

  /** In the key's place while the cell is vacant: the number of attempts that rely on it. */
  @SuppressWarnings("serial") // nothing serializes it
  static final class Users extends AtomicInteger {
    /** Only to name the cell in messages. */
    private final @Nullable Object askedFor;

    private Users(@Nullable Object askedFor) {
      this.askedFor = askedFor;
    }
  }

  HashCell(HashCells owner, int hash, @Nullable Object askedFor) {
    super(hash, new Users(askedFor));
    this.owner = owner;
  }

  /**
   * The usual read, in which nothing is allocated: the key of a committed pair that the attempt has
   * not written. Its value is then {@code value}. Null means that the caller must use {@link
   * HashCells#read} instead.
   *
   * @param word the cell's {@link #word()}
   * @param value its {@link LoneRead#peek}, which was loaded after that
   */
  public @Nullable Object keyOf(Transaction tx, long word, @Nullable Object value) {
    Object known = key;
    return value != null && known != null && tx.acceptsUnwritten(this, word) ? known : null;
  }

  public long word() {
    return word;
  }

  /**
   * Writes a state with other keys than the attempt has read. Such a commit always gives the cell a
   * higher version, so a lone reader that sees the same lock word twice has seen one set of keys.
   */
  public void rekey(Transaction tx, Object state) {
    tx.write(this, state);
    if (tx.isCapturing()) {
      Clock.coverAll(); // any other attempt has made the clock reach the cell's version, to read it
    }
  }

  /** Null once a commit has written the cell. */
  @Nullable Users users() {
    return key instanceof Users users ? users : null;
  }

  boolean isInUse() {
    return key instanceof Users users && users.get() > 0;
  }

  /**
   * A user first counts itself and then looks at the lock word, so this is the usual handshake. The
   * same holds for a tracker, which a lone write could not tell of its change.
   */
  @Override
  boolean holds(@Nullable Object expected, @Nullable Object next) {
    boolean tidies = expected == null && next == RETIRED;
    return super.holds(expected, next) && (tidies ? !isInUse() : owner.group.tracker() == null);
  }

  /** Whether no commit has written it, or is doing so. */
  boolean isVacant() {
    long seen = word;
    return !LockWord.isLocked(seen) && !LockWord.isBeingChanged(this, seen) && load() == null;
  }

  @Override
  boolean isFinal() {
    return load() == RETIRED;
  }

  @Override
  Object owner() {
    return owner;
  }

  @Override
  Cell root() {
    return owner.root();
  }

  @Override
  public Object subject() {
    return owner.group.subject();
  }

  @Override
  public @Nullable String name() {
    return owner.group.name();
  }

  /** It is no read: it may be older or newer than anything that was loaded with it. */
  @Override
  public @Nullable Object key() {
    Object known = key;
    return known instanceof Users users ? users.askedFor : known;
  }

  /** Like {@link #key}, for a caller that has found a value, and will check the lock word. */
  public @Nullable Object peekKey() {
    return key;
  }
}
