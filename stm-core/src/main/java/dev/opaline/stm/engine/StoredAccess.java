package dev.opaline.stm.engine;

/** What an attempt does when it reads or changes an object of a store. See {@link DurableLog}. */
public final class StoredAccess {
  private StoredAccess() {}

  /** Hands a store a ref, or the root of a collection, that no other thread knows yet. */
  @SuppressWarnings("NonAtomicVolatileUpdate") // for that reason
  public static void attach(Stored stored, Cell root) {
    stored.setRoot(root);
    CellQueue.pin(root).setStored(stored);
    root.word |= LockWord.STORED;
  }

  /**
   * Keeps what the attempt has read from leaving its call before that is durable.
   *
   * @param version at least that of the commit whose work it has seen
   */
  static void afterRead(Transaction tx, Cell cell, long version) {
    Stored stored = Stored.of(cell);
    if (stored == null) {
      return;
    }
    DurableLog log = stored.log;
    long durable = log.durableVersion();
    tx.readStoreUpTo(durable);
    log.requireSound();
    if ((tx.snapshot() == null ? version : Math.min(version, tx.readVersion())) <= durable) {
      return;
    }
    if (tx.runsOnce() || tx.isPureSnapshot()) {
      log.awaitAll();
    } else {
      BlockRunner.get().callOf(tx).durability().dependOn(log);
    }
  }

  /** For a value that was loaded outside any attempt. */
  public static void afterGlance(Cell cell) {
    Stored stored = Stored.of(cell);
    if (stored != null) {
      stored.log.awaitAll();
    }
  }

  /** Has all that wait for an object of a store which has failed run again, and learn of that. */
  public static void announceFailure(Stored stored) {
    Cell root = stored.topic().root;
    new LoneWrite().renew(root);
    CellQueue.pin(root).wakeSleepers(false);
    stored.failureListeners().forEach(Runnable::run);
  }

  static void beforeChange(Transaction tx, Stored stored) {
    stored.requireWritable();
    BlockRunner.get().callOf(tx).durability().expectChange();
  }

  /**
   * Tells a collection's store of a change, if the attempt commits with it. The caller undoes the
   * change if this throws.
   */
  public static void note(Transaction tx, Stored.Change change) {
    beforeChange(tx, change.object());
    tx.note(new Note(change.object().topic(), change, null, null));
  }

  /** Like {@link Descriptor#commit}, and the attempt's record takes its place in that step. */
  public static boolean commit(Transaction tx, Durability durability) {
    Note record = durability.noteOfRecord();
    if (record != null && tx.signal() == null) {
      tx.note(record);
    }
    boolean committed = tx.commit();
    if (committed) {
      durability.afterCommit();
    }
    return committed;
  }
}
