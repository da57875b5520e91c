package dev.opaline.stm.engine;

import org.jspecify.annotations.Nullable;

/**
 * The cell of one key in a hash table: it holds the key's value, or null while it is
 * <em>vacant</em>. A vacant cell that nobody needs is <em>retired</em> for good, and can then be
 * dropped from the table.
 */
public final class KeyCell extends CellGroup.Ref {
  /** The value of a retired cell. */
  public static final Object RETIRED = new Object();

  /** A vacant cell may be filled under an equal key, which then replaces the old one at commit. */
  private static final Slots KEY =
      new Slots() {
        @Override
        public void load(Object target, int index, Value into) {
          into.set(0, ((KeyCell) target).key);
        }

        @Override
        @SuppressWarnings("NullAway") // a key is never null
        public void store(Object target, int index, long bits, @Nullable Object ref) {
          ((KeyCell) target).key = ref;
        }
      };

  public final int hash;
  private Object key;

  public KeyCell(CellGroup group, int hash, Object key, @Nullable Object value) {
    super(group, value);
    this.hash = hash;
    this.key = key;
  }

  /** Equal to every key that the cell has had, so it will do for a search. */
  @Override
  public Object key() {
    return key;
  }

  /** The very key that the attempt sees, once it has read the cell. */
  public Object key(Transaction tx) {
    Write pending = tx.logged(this, 0);
    return pending == null || pending.ref == null ? key : pending.ref;
  }

  /** Writes a cell that the attempt has found vacant. */
  public void fill(Transaction tx, Object newKey, Object value) {
    tx.write(this, value);
    if (key(tx) != newKey) {
      tx.logSlot(this, KEY, this, 0, 0, newKey);
    }
  }

  /** Fails unless it is vacant, and no capture, sleeper or snapshot has any use for it. */
  public boolean tryRetire() {
    return LoneWrite.tryFillUnobserved(this, RETIRED);
  }

  /** A lone removal of {@code value} that retires the cell too, unless anyone has a use for it. */
  public boolean tryRetire(RefCell root, Object value, LongCell size) {
    return metadata == null && LoneWrite.trySwap(root, this, value, RETIRED, size, -1);
  }

  @Override
  boolean isFinal() {
    return load() == RETIRED;
  }

  /** Whether no commit has written it since it was made vacant. Once false, it stays so. */
  public boolean isNew() {
    return load() == null && LockWord.version(word) == 0;
  }

  /** The version of the last commit. */
  public long version() {
    return LockWord.version(LockWord.awaitUnlocked(this));
  }
}
