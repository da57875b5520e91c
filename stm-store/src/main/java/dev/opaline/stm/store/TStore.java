package dev.opaline.stm.store;

import dev.opaline.stm.TLong;
import dev.opaline.stm.TRef;
import dev.opaline.stm.collections.TMap;
import dev.opaline.stm.collections.TQueue;
import dev.opaline.stm.collections.TSet;
import dev.opaline.stm.collections.TSortedMap;
import dev.opaline.stm.engine.Arguments;
import dev.opaline.stm.engine.Transaction;
import dev.opaline.stm.io.TFileSystem;
import dev.opaline.stm.io.store.Disk;
import dev.opaline.stm.io.store.FolderLock;
import java.io.Closeable;
import java.io.IOException;
import java.nio.file.Path;
import java.util.List;
import java.util.Set;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.concurrent.locks.ReentrantLock;
import org.jspecify.annotations.NonNull;
import org.jspecify.annotations.Nullable;

/**
 * A folder whose maps, sets, queues and refs survive a restart.
 *
 * <pre>{@code
 * try (TStore store = TStore.open(Path.of("data"))) {
 *   TMap<String, Booking> bookings = store.map("bookings", String.class, Booking.class);
 *   TLong lastId = store.number("lastId", 0);
 *   atomic(() -> {
 *     lastId.add(1);
 *     bookings.put("b" + lastId.get(), booking);
 *   });                                            // on disk when it returns
 * }
 * }</pre>
 *
 * <p>They are the ordinary collections and refs, and all of them is in memory. A call that has
 * returned survives a kill or a loss of power, and so does all that it has read. After a crash the
 * store holds its commits up to some point, each whole.
 *
 * <p>Keys and values must be immutable. Each is encoded and decoded again before its commit, and is
 * refused with an {@link IllegalArgumentException} unless it comes back equal. A full disk is an
 * {@link dev.opaline.stm.StmException}. Nothing is committed in either case. If a sync fails, the
 * commits that wait for it get a {@link dev.opaline.stm.PostCommitException}, and the store refuses
 * all work until it is opened again.
 *
 * <p>One transaction may change one store, and then no files and no database.
 *
 * @since 1.2
 */
public final class TStore implements Closeable {
  private static final long SLACK = 16 << 20;

  private final FolderLock folderLock;
  private final StoreLog log;
  private final Catalog catalog;
  private final Checkpoints checkpoints;
  private final ReentrantLock closing = new ReentrantLock();
  private boolean isClosed;
  private final AtomicBoolean hasAnnouncedFailure = new AtomicBoolean();

  /** A way to open a store. */
  public enum Option {
    /**
     * A commit is written, but not synced. It then survives a kill. A loss of power may take the
     * newest commits, and leaves the others whole.
     */
    NO_SYNC,

    /**
     * Opens a damaged store with what lies before the damage. The damaged file is kept in the
     * folder as {@code damaged-1}, and {@code damaged-1.txt} and a logged warning say what was left
     * out.
     */
    SALVAGE
  }

  private TStore(FolderLock folderLock, Recovery found, long slack) {
    this.folderLock = folderLock;
    log = new StoreLog(found.file(), new StoreThread(), slack);
    catalog = new Catalog(log, found.contents());
    checkpoints = new Checkpoints(log, catalog::table);
    log.thread.start("opaline-store", this::doChores);
  }

  private void doChores() {
    announceAnyFailure();
    checkpoints.makeIfDue();
    log.moveMarkNowAndThen();
  }

  private void announceAnyFailure() {
    if (log.failure() != null && !hasAnnouncedFailure.getAndSet(true)) {
      catalog.announceFailure();
    }
  }

  /**
   * Opens the store in a folder, making both if need be. It has one daemon thread until it is
   * closed.
   *
   * @throws IOException if it is open already, here or in another process; or if its file is
   *     damaged or has a newer format, in which case nothing is changed
   * @throws IllegalStateException inside a block
   */
  public static TStore open(Path folder, Option... options) throws IOException {
    return open(folder, new Disk(true), SLACK, options);
  }

  /** See {@link StoreLog#isCheckpointDue} for the slack. */
  static TStore open(Path folder, Disk disk, long slack, Option... options) throws IOException {
    Arguments.present(folder, "folder");
    refuseInBlock("open");
    if (folder.getFileSystem().provider().getClass().getPackage()
        == TFileSystem.class.getPackage()) {
      throw new IllegalArgumentException(
          folder + " is a path of a TFileSystem; a store needs a plain folder of its own");
    }
    List<Option> chosen = List.of(options);
    Path root = disk.makeFolders(folder.toAbsolutePath()).toRealPath();
    FolderLock lock = FolderLock.take(root, root);
    Recovery found = null;
    try {
      found =
          Recovery.run(
              disk, root, !chosen.contains(Option.NO_SYNC), chosen.contains(Option.SALVAGE));
      return new TStore(lock, found, slack);
    } catch (Throwable t) {
      try (lock) {
        if (found != null) {
          found.file().close(false);
        }
        throw t;
      }
    }
  }

  /**
   * Returns the map of this name, which is empty at first. Asking again gives the same object. A
   * class stands for its {@link Codec#json}.
   *
   * @throws IllegalArgumentException if the name stands for something else, or its stored data does
   *     not fit
   * @throws IllegalStateException inside a block
   */
  public <K, V> TMap<K, V> map(String name, Class<K> keys, Class<V> values) {
    return map(name, Codec.json(keys), Codec.json(values));
  }

  /** As {@link #map(String, Class, Class)}. */
  public <K, V> TMap<K, V> map(String name, Class<K> keys, Codec<V> values) {
    return map(name, Codec.json(keys), values);
  }

  /** As {@link #map(String, Class, Class)}. */
  public <K, V> TMap<K, V> map(String name, Codec<K> keys, Class<V> values) {
    return map(name, keys, Codec.json(values));
  }

  /** As {@link #map(String, Class, Class)}. */
  public <K, V> TMap<K, V> map(String name, Codec<K> keys, Codec<V> values) {
    return ask(name, Kind.MAP, present(keys), present(values), null);
  }

  /**
   * Like {@link #map(String, Class, Class)}, in the natural order of the keys.
   *
   * @throws IllegalArgumentException if the name stands for something else, or its stored data does
   *     not fit
   * @throws IllegalStateException inside a block
   */
  public <K, V> TSortedMap<K, V> sortedMap(String name, Class<K> keys, Class<V> values) {
    return sortedMap(name, Codec.json(keys), Codec.json(values));
  }

  /** As {@link #sortedMap(String, Class, Class)}. */
  public <K, V> TSortedMap<K, V> sortedMap(String name, Class<K> keys, Codec<V> values) {
    return sortedMap(name, Codec.json(keys), values);
  }

  /** As {@link #sortedMap(String, Class, Class)}. */
  public <K, V> TSortedMap<K, V> sortedMap(String name, Codec<K> keys, Class<V> values) {
    return sortedMap(name, keys, Codec.json(values));
  }

  /** As {@link #sortedMap(String, Class, Class)}. */
  public <K, V> TSortedMap<K, V> sortedMap(String name, Codec<K> keys, Codec<V> values) {
    if (keys instanceof JsonCodec<K> json && json.isNeverComparable()) {
      throw new IllegalArgumentException(
          "The keys of a sortedMap must be Comparable, and " + keys + " is not");
    }
    return ask(name, Kind.SORTED_MAP, present(keys), present(values), null);
  }

  /** Like {@link #map(String, Class, Class)}, for a set. */
  public <E> TSet<E> set(String name, Class<E> elements) {
    return set(name, Codec.json(elements));
  }

  /** As {@link #set(String, Class)}. */
  public <E> TSet<E> set(String name, Codec<E> elements) {
    return ask(name, Kind.SET, present(elements), null, null);
  }

  /** Like {@link #map(String, Class, Class)}, for a queue without a bound. */
  public <E> TQueue<E> queue(String name, Class<E> elements) {
    return queue(name, Codec.json(elements));
  }

  /** As {@link #queue(String, Class)}. */
  public <E> TQueue<E> queue(String name, Codec<E> elements) {
    return ask(name, Kind.QUEUE, null, present(elements), null);
  }

  /**
   * Like {@link #map(String, Class, Class)}, for a ref, which may hold null.
   *
   * @param initial is stored if the name is new, and else has no effect
   */
  public <T extends @Nullable Object> TRef<T> ref(String name, Class<@NonNull T> type, T initial) {
    return ref(name, Codec.json(type), initial);
  }

  /** As {@link #ref(String, Class, Object)}. */
  public <T extends @Nullable Object> TRef<T> ref(String name, Codec<@NonNull T> codec, T initial) {
    return ask(name, Kind.REF, null, present(codec), initial);
  }

  /** Like {@link #ref(String, Class, Object)}, for a number. Additions to it do not conflict. */
  public TLong number(String name, long initial) {
    return ask(name, Kind.NUMBER, null, null, initial);
  }

  private static Codec<?> present(Codec<?> codec) {
    return Arguments.present(codec, "codec");
  }

  // The kind and the codecs say what the catalog gives.
  @SuppressWarnings({"unchecked", "TypeParameterUnusedInFormals"})
  private <T> T ask(
      String name,
      Kind kind,
      @Nullable Codec<?> keys,
      @Nullable Codec<?> values,
      @Nullable Object initial) {
    Arguments.present(name, "name");
    refuseInBlock(kind.method);
    return (T) catalog.ask(name, kind, keys, values, initial);
  }

  private static void refuseInBlock(String method) {
    if (Transaction.active() != null) {
      throw new IllegalStateException(
          "A store's "
              + method
              + "(...) was called inside a block, and could not be undone with it; call it before or after the block");
    }
  }

  /** Returns a sorted copy of all names, also those that this run has not asked for. */
  public Set<String> names() {
    log.requireSound();
    return catalog.names();
  }

  /**
   * Deletes a name and its data for good, and says whether there was one. Its object can still be
   * read, but no longer changed.
   *
   * @throws IllegalStateException inside a block
   */
  public boolean drop(String name) {
    Arguments.present(name, "name");
    refuseInBlock("drop");
    return catalog.drop(name);
  }

  /**
   * Rewrites the file without what has been replaced or removed, while commits go on. The store
   * does this by itself when it is worth it.
   *
   * @throws IllegalStateException inside a block
   */
  public void checkpoint() throws IOException {
    refuseInBlock("checkpoint");
    checkpoints.make();
  }

  /**
   * Writes a store with all commits so far into another folder, while commits go on. That is made
   * if need be, and can be opened like this one. The copy appears whole or not at all.
   *
   * @throws java.nio.file.FileAlreadyExistsException if the folder holds a store already
   * @throws IllegalStateException inside a block
   */
  public void backup(Path folder) throws IOException {
    Arguments.present(folder, "folder");
    refuseInBlock("backup");
    checkpoints.backUp(folder);
  }

  /**
   * Waits for the commits under way and for a checkpoint that is due, and frees the folder. The
   * collections can still be read, and changing one is an {@link IllegalStateException}. It does
   * not wake the threads that wait for them. Closing again does nothing.
   *
   * @throws IllegalStateException inside a block
   */
  @Override
  public void close() throws IOException {
    refuseInBlock("close");
    checkpoints.refuseFromWithin();
    closing.lock();
    try {
      if (!isClosed) {
        isClosed = true;
        closeParts();
      }
    } finally {
      closing.unlock();
    }
  }

  private void closeParts() throws IOException {
    try (folderLock) {
      try {
        log.finishCommits();
        log.thread.stop();
        checkpoints.close();
        catalog.close();
      } finally {
        log.closeFile();
      }
    }
    announceAnyFailure();
  }

  /** Names the folder. */
  @Override
  public String toString() {
    return "TStore[" + log.file.folder + "]";
  }
}
