package dev.opaline.stm.io;

import static java.util.Objects.requireNonNull;

import dev.opaline.stm.Stm;
import dev.opaline.stm.TLong;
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

  /** Whether closing it must first empty the file. */
  private boolean empties;

  /** Relative to the root; null once the file is deleted. A commit that moves the file sets it. */
  private volatile @Nullable Path file;

  private volatile Content content = Content.of(0);
  private volatile boolean forced;
  private long cursor;

  /** How many of the appended bytes a move has taken along. */
  private final TLong carried = new TLong();

  private LoneChannel(Opening opening) {
    super(opening);
    volume = opening.path().volume();
    spill = new Spill(volume.store, new Spill.Budget());
  }

  static FileChannel open(Opening opening) throws IOException {
    return opening.path().volume().call(workspace -> new LoneChannel(opening).attach(workspace));
  }

  private LoneChannel attach(Workspace workspace) throws IOException {
    Stm.afterRollback(() -> volume.channels.remove(this));
    volume.channels.add(this);
    Entry.Appending appends = opening.tryAppending(workspace);
    if (appends != null) {
      sizeAtOpen = appends.glanced == null ? 0 : appends.glanced.size();
      content = Content.of(sizeAtOpen);
      follow(appends.origin());
      appends.confirm();
      return this;
    }
    Place place = opening.check(workspace);
    Node node = place.node();
    if (node != null) {
      folder = node.kind == Node.Kind.FOLDER;
      empties = opening.truncates();
      sizeAtOpen = empties ? 0 : node.committedSize();
      keyAtOpen = Attributes.of(node).fileKey();
      content = Content.of(sizeAtOpen);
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
    return content;
  }

  @Override
  void setContent(Content changed) {
    content = changed;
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
    return locks.take(volume.onDisk(path), position, size, shared, waits);
  }

  private boolean hasChanges(Content written) {
    return empties || written.written() != null || written.size() != sizeAtOpen;
  }

  /**
   * The size that the file would have if the channel were closed now; -1 if it has done nothing.
   */
  long pendingSize(Node node) {
    Content written = content;
    return hasChanges(written) ? applyTo(node.content(), written).size() : -1;
  }

  /**
   * Gives a file that is being moved what has been written so far, if the program counts on that:
   * it has forced the channel, or the file replaces another. Otherwise a crash before the channel
   * is closed would leave neither the old content nor the new.
   */
  void carry(Node node, boolean replaces) throws IOException {
    Content written = content;
    if (!(forced || replaces) || !hasChanges(written)) {
      return;
    }
    if (broken) {
      throw new IOException(opening.path() + " cannot be moved, since a write to it has failed");
    }
    Content whole = applyTo(node.content(), written);
    for (Extent extent : whole.extents()) {
      if (extent.source() == spill) { // which may be gone before this block commits
        whole = whole.with(node.observe(() -> node.spill().copyOf(extent)));
      }
    }
    write(node, whole);
    carried.set(written.size() - written.kept());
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
        if (hasChanges(content)) {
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
    for (Path path = file; path != null; path = file) {
      Opening again = opening.again(volume.pathOf(path));
      try {
        if (tryCommit(workspace, again, path)) {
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
    Content written = content;
    boolean onlyAdds = written.kept() == sizeAtOpen && opening.appends();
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
      appends.set(applyTo(Content.of(0), written));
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
    write(node, applyTo(node.content(), written));
    return true;
  }

  /** The channel may write even if the file's permissions no longer allow it. */
  private static void write(Node node, Content whole) throws IOException {
    if (!node.allows(AccessMode.WRITE) && node.isOwn()) {
      node.setPermissions(Attributes.of(node).permissions(), true);
    }
    node.setContent(whole);
  }

  private Content applyTo(Content before, Content written) {
    long done = opening.appends() ? carried.get() : 0;
    boolean cuts = done == 0 && (empties || written.kept() < sizeAtOpen);
    Content now = cuts ? before.truncated(written.kept()) : before;
    long from = opening.appends() ? written.kept() + done : 0;
    long shift = opening.appends() ? now.size() - from : 0;
    for (Extent extent : written.extents()) {
      if (extent.end() > from) {
        now = now.with(extent.clipped(from, Long.MAX_VALUE).shifted(shift));
      }
    }
    return written.size() > written.kept() ? now.extended(written.size() + shift) : now;
  }
}
