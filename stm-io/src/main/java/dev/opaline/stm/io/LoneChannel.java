package dev.opaline.stm.io;

import static java.util.Objects.requireNonNull;

import dev.opaline.stm.Stm;
import dev.opaline.stm.TRef;
import dev.opaline.stm.engine.Transaction;
import dev.opaline.stm.io.store.Content;
import dev.opaline.stm.io.store.Extent;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.channels.FileChannel;
import java.nio.channels.FileLock;
import java.nio.file.AccessMode;
import java.nio.file.ClosedFileSystemException;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/**
 * A channel that was opened outside a block. Opening it makes the file if need be. It reads the
 * file as it was at that moment, keeps its writes to itself, and commits them when it is closed: to
 * that very file, wherever it has been moved by then.
 */
final class LoneChannel extends ContentChannel {
  private final Volume volume;
  private final Spill spill;
  private final ChannelLocks locks = new ChannelLocks(this);

  /** The file as it was; null if this channel can read none of it. */
  private Pins.@Nullable Pin pin;

  private boolean folder;
  private long sizeAtOpen;
  private @Nullable Object keyAtOpen;

  /** Relative to the root; null once the file is deleted. A commit that moves the file sets it. */
  private volatile @Nullable Path file;

  private volatile Draft draft = new Draft(0, false);
  private volatile boolean forced;
  private volatile boolean locked;

  /** False while the opening may still be undone. */
  private volatile boolean opened;

  private long cursor;

  /** The last draft that the file has received. */
  private final TRef<Draft> saved = new TRef<>(draft);

  private LoneChannel(Opening opening) {
    super(opening);
    volume = opening.path().volume();
    spill = new Spill(volume.store, new Spill.Budget());
  }

  static FileChannel open(Opening opening) throws IOException {
    LoneChannel channel =
        opening.path().volume().call(workspace -> new LoneChannel(opening).attach(workspace));
    channel.opened = true;
    return channel;
  }

  private void begin(long size, boolean empties) {
    sizeAtOpen = size;
    Draft found = new Draft(size, opening.truncates());
    saved.set(found);
    draft = empties ? found.with(found.content) : found;
  }

  private LoneChannel attach(Workspace workspace) throws IOException {
    Stm.afterRollback(() -> volume.channels.remove(this));
    volume.channels.add(this);
    Entry.Appending appends = opening.tryAppending(workspace);
    if (appends != null) {
      begin(appends.glanced == null ? 0 : appends.glanced.size(), false);
      follow(appends.origin());
      appends.confirm();
      return this;
    }
    Place place = opening.check(workspace);
    Node node = place.node();
    boolean empties = node != null && opening.truncates();
    begin(node == null || empties ? 0 : node.committedSize(), empties);
    if (node != null) {
      folder = node.kind == Node.Kind.FOLDER;
      keyAtOpen = Attributes.of(node).fileKey();
      pin = !folder && opening.reads() && sizeAtOpen > 0 ? volume.pins.pin(node) : null;
    }
    if (opening.deletesOnClose()) { // at once, as on Unix
      if (node != null) {
        Operations.delete(workspace, opening.path());
      }
      return this;
    }
    if (node == null) {
      Operations.create(place, Node.Kind.FILE, opening.permissions());
    }
    follow(place.path());
    workspace.confirm(place.entry());
    return this;
  }

  private void follow(Path path) {
    file = path;
    if (opening.writes()) {
      volume.channels.follow(this);
    }
  }

  @Nullable Path file() {
    return file;
  }

  void moveTo(@Nullable Path path) {
    file = path;
  }

  @Override
  void requireUsable() {
    if (!volume.isOpen()) {
      throw new ClosedFileSystemException();
    }
    if (Transaction.running() != null) {
      throw new IllegalStateException(
          "The stream on %s was opened outside this block, which could not undo its use; open it inside the block"
              .formatted(opening.path()));
    }
  }

  @Override
  boolean isFolder() {
    return folder;
  }

  @Override
  Content content() {
    return draft.content;
  }

  @Override
  void setContent(Content changed) {
    requireUnlocked();
    draft = draft.with(changed);
  }

  @Override
  long cursor() {
    return cursor;
  }

  @Override
  void setCursor(long position) {
    cursor = position;
  }

  @Override
  Spill spill() {
    return spill;
  }

  @Override
  void readCommitted(ByteBuffer into, long position) throws IOException {
    requireUnlocked();
    requireNonNull(pin).read(into, position);
  }

  @Override
  void noteForced() {
    forced = true;
  }

  @Override
  @Nullable FileLock takeLock(long position, long size, boolean shared, boolean waits)
      throws IOException {
    Path path = file;
    if (path == null) {
      throw Place.failure(opening.path(), "It has been deleted, so it cannot be locked");
    }
    if (isUnsaved(draft)) {
      throw Unsupported.lockedContent();
    }
    FileLock lock = locks.take(volume.onDisk(path), position, size, shared, waits);
    locked |= lock != null;
    return lock;
  }

  /** It reads from before the lock and writes after it, so the lock would guard neither. */
  private void requireUnlocked() {
    if (locked) {
      throw Unsupported.lockedContent();
    }
  }

  /** For another thread's block: a draft that is no older than the saved one that it sees. */
  private Draft latest() {
    var unused = saved.get();
    return draft;
  }

  private boolean isUnsaved(Draft now) {
    return opened && now != saved.get();
  }

  /**
   * The size that the file would have if the channel were closed now; -1 if it has done nothing.
   */
  long pendingSize(Node node) {
    Draft now = latest();
    return isUnsaved(now) ? applyTo(node.content(), now).size() : -1;
  }

  /**
   * Gives a file that is being moved what has been written so far, if the program counts on that:
   * it has forced the channel, or the file replaces another. Otherwise a crash before the channel
   * is closed would leave neither the old content nor the new.
   */
  void carry(Node node, boolean replaces) throws IOException {
    Draft now = latest();
    if (!(forced || replaces) || !isUnsaved(now)) {
      return;
    }
    if (broken) {
      throw new IOException(opening.path() + " cannot be moved, since a write to it has failed");
    }
    Content whole = applyTo(node.content(), now);
    for (Extent extent : whole.extents()) {
      if (extent.source() == spill) { // which may be gone before this block commits
        whole = whole.with(node.observe(() -> node.spill().copyOf(extent)));
      }
    }
    write(node, whole);
    saved.set(now);
  }

  @Override
  void end() throws IOException {
    try (locks) {
      if (pin != null) {
        pin.close();
      }
    }
    try {
      if (opening.writes()) {
        if (Transaction.running() != null) {
          throw new IllegalStateException(
              "The stream on %s was opened outside a block and closed inside one, so nothing was written; close it outside"
                  .formatted(opening.path()));
        }
        if (broken) {
          throw new IOException(opening.path() + " was left as it was, since a write to it failed");
        }
        if (isUnsaved(draft)) {
          volume.run(this::commit);
        }
      }
    } finally {
      volume.channels.remove(this);
      spill.discard();
    }
  }

  /** A commit that moves the file has said where to by the time that its stamps can be read. */
  private void commit(Workspace workspace) throws IOException {
    for (Path path = file; path != null && isUnsaved(draft); path = file) {
      Opening again = opening.again(volume.pathOf(path));
      try {
        if (tryCommit(workspace, again, path)) {
          saved.set(draft);
          return;
        }
      } catch (IOException e) {
        if (path.equals(file)) {
          throw e;
        }
      }
    }
  }

  /** Repeats the writes on what the file holds now; returns false if it is no longer there. */
  private boolean tryCommit(Workspace workspace, Opening again, Path path) throws IOException {
    boolean onlyAdds = opening.appends() && !draft.cutsSince(saved.get());
    Entry entry = Place.unloaded(workspace, again.path());
    if (entry == null) {
      throw new NoSuchFileException(again.path().toString());
    }
    entry.readIdentity();
    if (!path.equals(file)) {
      return false;
    }
    Entry.Appending appends = onlyAdds ? entry.tryAppending(again.creates()) : null;
    if (appends != null) {
      appends.set(applyTo(Content.of(0), draft));
      return true;
    }
    Node node = entry.load().node();
    if (node == null || node.kind != Node.Kind.FILE) {
      node = again.open(workspace); // another program has taken it away
    }
    boolean patches = sizeAtOpen > 0 && !opening.appends();
    if (patches && !Objects.equals(keyAtOpen, Attributes.of(node).fileKey())) {
      throw Place.failure(opening.path(), "It was replaced while open, so nothing was written");
    }
    write(node, applyTo(node.content(), draft));
    return true;
  }

  /** The channel may write even if the file's permissions no longer allow it. */
  private static void write(Node node, Content whole) throws IOException {
    if (!node.allows(AccessMode.WRITE) && node.isOwn()) {
      node.setPermissions(Attributes.of(node).permissions(), true);
    }
    node.setContent(whole);
  }

  private Content applyTo(Content before, Draft now) {
    return now.applyTo(before, saved.get(), opening.appends());
  }
}
