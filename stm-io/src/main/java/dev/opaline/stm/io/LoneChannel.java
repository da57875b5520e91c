package dev.opaline.stm.io;

import static java.util.Objects.requireNonNull;

import dev.opaline.stm.Stm;
import dev.opaline.stm.TBoolean;
import dev.opaline.stm.engine.Transaction;
import dev.opaline.stm.io.store.Content;
import dev.opaline.stm.io.store.Extent;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.channels.FileChannel;
import java.nio.channels.FileLock;
import java.nio.file.AccessMode;
import java.nio.file.ClosedFileSystemException;
import java.nio.file.FileAlreadyExistsException;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import java.nio.file.attribute.FileTime;
import java.nio.file.attribute.PosixFilePermission;
import java.time.Instant;
import java.util.Objects;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/**
 * A channel that was opened outside a block. It reads the file as it was at that moment, keeps its
 * writes to itself, and commits them when it is forced or closed: to that very file, wherever it
 * has been moved by then. A file that it makes is {@linkplain Entry#showPendingFile pending} until
 * then.
 */
final class LoneChannel extends ContentChannel implements OpenWriter {
  private final Volume volume;
  private final ChannelLocks locks = new ChannelLocks(this);

  /** Whether its file is pending. Whichever transaction makes the file sets this to false. */
  private final TBoolean makesFile = new TBoolean(false);

  private final FileTime openedAt = FileTime.from(Instant.now());

  /** The file as it was; null if this channel can read none of it. */
  private Pins.@Nullable Pin pin;

  private boolean folder;
  private long sizeAtOpen;
  private @Nullable Object keyAtOpen;

  /** Relative to the root; null once the file is deleted. A commit that moves the file sets it. */
  private volatile @Nullable Path file;

  private volatile ChannelWrites writes;

  /** The thread that has opened it, or has written last. */
  private volatile Thread writer = Thread.currentThread();

  private volatile boolean locked;

  /** False while the opening may still be undone. */
  private volatile boolean opened;

  private boolean abandoned;

  /** Whether it was abandoned with unsaved writes, and its writer has not been told yet. */
  private boolean owesAnException;

  private long cursor;

  private LoneChannel(OpenRequest request) {
    super(request);
    volume = request.path().volume();
    writes = new ChannelWrites(request, 0, request.truncates(), false);
  }

  static FileChannel open(OpenRequest request) throws IOException {
    LoneChannel channel =
        request.path().volume().call(workspace -> new LoneChannel(request).attach(workspace));
    channel.opened = true;
    return channel;
  }

  private LoneChannel attach(Workspace workspace) throws IOException {
    Stm.afterRollback(() -> volume.channels.remove(this));
    volume.channels.add(this);
    Entry.Appending appends = request.tryAppending(workspace, false);
    if (appends != null) {
      begin(requireNonNull(appends.glanced).size(), false);
      follow(appends.origin());
      appends.confirm();
      return this;
    }
    Place place = request.check(workspace);
    Node node = place.node();
    boolean isNew = node == null || node.source == null;
    if (node != null && !isNew) {
      begin(request.truncates() ? 0 : node.committedSize(), request.truncates());
      folder = node.kind == Node.Kind.FOLDER;
      keyAtOpen = Attributes.of(node).fileKey();
      pin = !folder && request.reads() && sizeAtOpen > 0 ? volume.pins.pin(node) : null;
    }
    if (request.deletesOnClose()) { // at once, as on Unix
      Operations.deleteIfExists(workspace, request.path());
      return this;
    }
    if (isNew && request.writes()) {
      makesFile.set(true);
      place.entry().writeStamps(); // of two that claim the name, one runs again
    }
    follow(place.path());
    workspace.confirm(place.entry());
    return this;
  }

  private void begin(long size, boolean empties) {
    sizeAtOpen = size;
    writes = new ChannelWrites(request, size, request.truncates(), empties);
  }

  private void follow(Path path) {
    file = path;
    if (request.writes()) {
      volume.channels.follow(this);
    }
  }

  @Override
  public boolean makesFile() {
    return makesFile.get();
  }

  @Override
  public void noteMade() {
    makesFile.set(false);
  }

  @Override
  public @Nullable Set<PosixFilePermission> permissions() {
    return request.permissions();
  }

  @Override
  public FileTime openedAt() {
    return openedAt;
  }

  @Override
  public @Nullable Path file() {
    return file;
  }

  @Override
  public void moveTo(@Nullable Path path) {
    file = path;
  }

  @Override
  void requireUsable() throws IOException {
    if (abandoned) {
      owesAnException = false;
      throw new AbandonedException(request.path());
    }
    if (!volume.isOpen()) {
      throw new ClosedFileSystemException();
    }
    if (Transaction.running() != null) {
      throw new IllegalStateException(
          "The stream on %s was opened outside this block, which could not undo its use; open it inside the block"
              .formatted(request.path()));
    }
  }

  @Override
  boolean isFolder() {
    return folder;
  }

  @Override
  Content content() {
    return writes.content();
  }

  /** A channel that cannot read has no earlier state to keep to. */
  @Override
  void learnSize() throws IOException {
    Path path = file;
    if (path != null && !request.reads() && !needsCommit()) {
      long size = volume.call(workspace -> sizeIfStillAt(workspace, path));
      if (size >= 0) {
        startFrom(size);
      }
    }
  }

  @Override
  void setContent(Content changed) {
    requireUnlocked();
    writer = Thread.currentThread();
    writes.set(changed);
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
    return writes.spill;
  }

  @Override
  void readCommitted(ByteBuffer into, long position) throws IOException {
    requireUnlocked();
    requireNonNull(pin).read(into, position);
  }

  // Locks

  @Override
  @Nullable FileLock takeLock(long position, long size, boolean shared, boolean waits)
      throws IOException {
    Path path = file;
    if (path == null) {
      throw Refusals.of(request.path(), "It has been deleted, so it cannot be locked");
    }
    if (hasUnsavedWrites()) {
      throw Unsupported.lockedContent();
    }
    volume.run(
        workspace ->
            Place.toChange(workspace, volume.pathOf(path), false).entry().makePendingFile());
    volume.store.finishWith(volume.onDisk(path));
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

  // What other calls see of the writes

  /**
   * The size that the file would have if the channel were closed now; -1 if it has done nothing.
   */
  @Override
  public long pendingSize(Node node) {
    ChannelWrites all = writes;
    Draft now = all.latest();
    return opened && !all.isSaved(now) ? all.applyTo(node.content(), now).size() : -1;
  }

  /**
   * Called when the file is moved over another. If the channel's own writer does that, it is
   * publishing what it has written, and the file gets that now. Otherwise a crash before the
   * channel is closed would leave neither the old content nor the new. For that reason no other
   * thread may move a file there that has no content yet.
   */
  @Override
  public void beforeReplacing(Node node) throws IOException {
    ChannelWrites all = writes;
    Draft now = all.latest();
    if (!opened || all.isSaved(now)) {
      return;
    }
    if (!writer.equals(Thread.currentThread())) {
      if (makesFile.get()) {
        throw Refusals.of(
            request.path(),
            "Another thread is still writing it, so it cannot replace a file; force or close its stream first");
      }
      return;
    }
    if (broken) {
      throw new IOException(request.path() + " cannot be moved, since a write to it has failed");
    }
    Content whole = all.applyTo(node.content(), now);
    for (Extent extent : whole.extents()) {
      if (extent.source() == all.spill) { // which may be gone before this block commits
        whole = whole.with(node.observe(() -> node.spill().copyOf(extent)));
      }
    }
    write(node, whole);
    all.noteSaved(now);
  }

  // Commits

  private boolean hasUnsavedWrites() {
    return !writes.isSaved(writes.latest());
  }

  private boolean needsCommit() {
    return file != null && (hasUnsavedWrites() || makesFile.get());
  }

  @Override
  void save() throws IOException {
    if (commitIfNeeded()) {
      startAfresh();
    }
  }

  private boolean commitIfNeeded() throws IOException {
    if (broken) {
      throw request.brokenByAFailedWrite();
    }
    boolean needed = needsCommit();
    if (needed) {
      volume.run(this::commit);
    }
    return needed;
  }

  /** Goes on from the file as it is now, so that a long-lived channel does not pile up writes. */
  private void startAfresh() throws IOException {
    Path path = file;
    long size = content().size();
    if (path == null) {
      return; // only the writes still tell what the channel reads
    }
    if (request.reads()) {
      Pins.Pin fresh = volume.<Pins.@Nullable Pin>call(workspace -> pinIfStillAt(workspace, path));
      if (fresh == null) {
        return;
      }
      closePin();
      pin = fresh;
      size = fresh.size;
    }
    startFrom(size);
  }

  private void startFrom(long size) {
    Spill old = writes.spill;
    writes = new ChannelWrites(request, size, false, false);
    old.discard();
  }

  private Pins.@Nullable Pin pinIfStillAt(Workspace workspace, Path path) throws IOException {
    Node node = fileIfStillAt(workspace, path);
    return node != null && node.allows(AccessMode.READ) ? volume.pins.pin(node) : null;
  }

  private long sizeIfStillAt(Workspace workspace, Path path) {
    Node node = fileIfStillAt(workspace, path);
    return node != null ? node.committedSize() : -1;
  }

  private @Nullable Node fileIfStillAt(Workspace workspace, Path path) {
    try {
      Node node = Place.of(workspace, volume.pathOf(path), false).node();
      return node != null && node.source != null && path.equals(file) ? node : null;
    } catch (IOException movedOrForbidden) {
      return null;
    }
  }

  /** A commit that moves the file has said where to by the time that its stamps can be read. */
  private void commit(Workspace workspace) throws IOException {
    workspace.sparedPin = pin; // the channel reads from it only what this commit leaves alone
    for (Path path = file; path != null && needsCommit(); path = file) {
      OpenRequest again = request.again(volume.pathOf(path));
      try {
        if (tryCommit(workspace, again, path)) {
          writes.noteSaved(writes.latest());
          makesFile.set(false);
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
  private boolean tryCommit(Workspace workspace, OpenRequest again, Path path) throws IOException {
    Draft now = writes.latest();
    Entry entry = Place.unloaded(workspace, again.path());
    if (entry == null) {
      throw new NoSuchFileException(again.path().toString());
    }
    entry.readIdentity();
    if (!path.equals(file)) {
      return false;
    }
    boolean onlyAdds = writes.onlyAdds(now) && !makesFile.get();
    Entry.Appending appends = onlyAdds ? entry.tryAppending(again.creates()) : null;
    if (appends != null) {
      appends.set(writes.applyTo(Content.of(0), now));
      return true;
    }
    Node node = entry.load().node();
    if (node == null || node.kind != Node.Kind.FILE) {
      node = again.open(workspace); // another program has taken it away
    } else if (node.source != null && makesFile.get() && request.createsNew()) {
      throw new FileAlreadyExistsException(
          request.path().toString(),
          null,
          "it was made in another way meanwhile, so nothing was written");
    }
    boolean patches = sizeAtOpen > 0 && !request.appends();
    if (patches && !Objects.equals(keyAtOpen, Attributes.of(node).fileKey())) {
      throw Refusals.of(request.path(), "It was replaced while open, so nothing was written");
    }
    write(node, writes.applyTo(node.content(), now));
    return true;
  }

  /** The channel may write even if the file's permissions no longer allow it. */
  private static void write(Node node, Content whole) throws IOException {
    if (node.source != null && !node.allows(AccessMode.WRITE) && node.isOwn()) {
      node.setPermissions(Attributes.of(node).permissions(), true);
    }
    node.setContent(whole);
  }

  // The end

  @Override
  void end() throws IOException {
    try {
      if (owesAnException) {
        throw new AbandonedException(request.path());
      }
      if (request.writes() && !abandoned) {
        if (Transaction.running() != null) {
          throw new IllegalStateException(
              "The stream on %s was opened outside a block and closed inside one, so nothing was written; close it outside"
                  .formatted(request.path()));
        }
        commitIfNeeded();
      }
    } finally {
      release();
    }
  }

  /** Once a {@code FileChannel} counts as closed, its {@code close} can no longer throw. */
  @Override
  public void abandon() throws IOException {
    boolean dropsWrites;
    enter();
    try {
      if (abandoned || !isOpen()) {
        return; // or its writer is closing it, and finds out whether that is in time
      }
      dropsWrites = opened && (broken || needsCommit());
      abandoned = true;
      owesAnException = dropsWrites;
      release();
    } finally {
      leave();
    }
    if (dropsWrites) {
      AbandonedException.log(request.path());
    } else {
      close();
    }
  }

  private void release() throws IOException {
    volume.channels.remove(this);
    closePin();
    writes.spill.discard();
    locks.close();
  }

  private void closePin() {
    if (pin != null) {
      pin.close();
      pin = null;
    }
  }
}
