package dev.opaline.stm.io;

import static java.util.Objects.requireNonNull;

import dev.opaline.stm.engine.Transaction;
import dev.opaline.stm.io.store.Disk;
import dev.opaline.stm.io.store.Store;
import java.io.IOException;
import java.io.OutputStream;
import java.net.URI;
import java.nio.channels.AsynchronousFileChannel;
import java.nio.channels.Channels;
import java.nio.channels.FileChannel;
import java.nio.channels.SeekableByteChannel;
import java.nio.file.AccessMode;
import java.nio.file.AtomicMoveNotSupportedException;
import java.nio.file.CopyOption;
import java.nio.file.DirectoryStream;
import java.nio.file.FileStore;
import java.nio.file.FileSystem;
import java.nio.file.Files;
import java.nio.file.LinkOption;
import java.nio.file.NotLinkException;
import java.nio.file.OpenOption;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;
import java.nio.file.attribute.BasicFileAttributeView;
import java.nio.file.attribute.BasicFileAttributes;
import java.nio.file.attribute.FileAttribute;
import java.nio.file.attribute.FileAttributeView;
import java.nio.file.attribute.FileOwnerAttributeView;
import java.nio.file.attribute.PosixFileAttributes;
import java.nio.file.attribute.PosixFilePermission;
import java.nio.file.spi.FileSystemProvider;
import java.time.Duration;
import java.util.Collections;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.ExecutorService;
import org.jspecify.annotations.Nullable;

/** Turns each call of {@link Files} into work on a {@link Volume}. */
final class Provider extends FileSystemProvider {
  static final String SCHEME = "opaline";
  static final Provider INSTANCE = new Provider();

  /** A deletion that one of the JDK's copies has asked for, and that waits for its next call. */
  private record Postponed(Path path, JdkCaller caller) {}

  private static final ThreadLocal<Postponed> POSTPONED = new ThreadLocal<>();

  private Provider() {}

  /** The delay is how long after a commit its checkpoint begins, at most. */
  static Volume open(Path folder, Disk disk, boolean salvages, Duration delay) throws IOException {
    Store store = Store.open(folder, disk, salvages, delay);
    try {
      return new Volume(INSTANCE, store, folder.toAbsolutePath());
    } catch (Throwable t) {
      try (store) {
        throw t;
      }
    }
  }

  private static Node existing(Workspace workspace, TPath path) throws IOException {
    return Place.of(workspace, path, true).existing(path);
  }

  @SuppressWarnings("unchecked") // the name says what the value is
  private static @Nullable Set<PosixFilePermission> permissionsIn(FileAttribute<?>... attributes) {
    Set<PosixFilePermission> permissions = null;
    for (FileAttribute<?> attribute : attributes) {
      if (!Set.of("posix:permissions", "unix:permissions").contains(attribute.name())) {
        throw Unsupported.of("be made with the attribute '" + attribute.name() + "'");
      }
      permissions = Set.copyOf((Set<PosixFilePermission>) attribute.value());
    }
    return permissions;
  }

  /**
   * The JDK moves a file from another file system by copying it and then deleting the source, which
   * no block could undo.
   */
  private static void refuseForeignMove(Path target) throws IOException {
    if (Transaction.running() != null && JdkCaller.isForeignMoveOnStack()) {
      throw new AtomicMoveNotSupportedException(
          null,
          target.toString(),
          "a block cannot move a file in from another file system, since a rollback would lose it;"
              + " copy it, and delete the source in afterCommit");
    }
  }

  /** Whether this call is to make a deletion that was postponed, as part of its own commit. */
  private static boolean takePostponed(Path path) {
    Postponed postponed = POSTPONED.get();
    POSTPONED.remove();
    return postponed != null && postponed.equals(new Postponed(path, JdkCaller.find()));
  }

  static void requireOneVolume(TPath from, TPath to) throws AtomicMoveNotSupportedException {
    if (!from.volume().equals(to.volume())) {
      throw new AtomicMoveNotSupportedException(
          from.toString(),
          to.toString(),
          "two open folders cannot commit as one; copy, then delete");
    }
  }

  private static UnsupportedOperationException noUris() {
    return Unsupported.of("be found by URI; use TFileSystem.open and getPath");
  }

  @Override
  public String getScheme() {
    return SCHEME;
  }

  @Override
  public FileSystem newFileSystem(URI uri, Map<String, ?> environment) {
    throw noUris();
  }

  @Override
  public FileSystem getFileSystem(URI uri) {
    throw noUris();
  }

  @Override
  public Path getPath(URI uri) {
    throw noUris();
  }

  @Override
  public SeekableByteChannel newByteChannel(
      Path path, Set<? extends OpenOption> options, FileAttribute<?>... attributes)
      throws IOException {
    return newFileChannel(path, options, attributes);
  }

  @Override
  public FileChannel newFileChannel(
      Path path, Set<? extends OpenOption> options, FileAttribute<?>... attributes)
      throws IOException {
    var request =
        new OpenRequest(TPath.of(path), Set.<OpenOption>copyOf(options), permissionsIn(attributes));
    if (options.contains(StandardOpenOption.CREATE_NEW)) {
      refuseForeignMove(path);
    }
    return Transaction.running() == null
        ? LoneChannel.open(request)
        : request.path().volume().call(workspace -> new BlockChannel(workspace, request));
  }

  @Override
  public OutputStream newOutputStream(Path path, OpenOption... options) throws IOException {
    Set<OpenOption> all = new HashSet<>(List.of(options));
    if (Transaction.running() != null
        || all.contains(StandardOpenOption.READ)
        || all.contains(StandardOpenOption.DELETE_ON_CLOSE)) {
      return super.newOutputStream(path, options);
    }
    if (all.isEmpty()) {
      Collections.addAll(all, StandardOpenOption.CREATE, StandardOpenOption.TRUNCATE_EXISTING);
    }
    all.add(StandardOpenOption.WRITE);
    if (JdkCaller.find() != JdkCaller.NONE) {
      return WholeFileStream.open(new OpenRequest(TPath.of(path), all, null), takePostponed(path));
    }
    if (!all.contains(StandardOpenOption.APPEND)) {
      // A buffer decides where such a stream's writes end, so only all of them make a version.
      all.removeAll(List.of(StandardOpenOption.SYNC, StandardOpenOption.DSYNC));
    }
    return Channels.newOutputStream(newFileChannel(path, all));
  }

  @Override
  public AsynchronousFileChannel newAsynchronousFileChannel(
      Path path,
      Set<? extends OpenOption> options,
      @Nullable ExecutorService executor,
      FileAttribute<?>... attributes) {
    throw Unsupported.of("be used asynchronously, since a transaction belongs to its thread");
  }

  @Override
  public DirectoryStream<Path> newDirectoryStream(
      Path path, DirectoryStream.Filter<? super Path> filter) throws IOException {
    return Listing.of(TPath.of(path), requireNonNull(filter));
  }

  @Override
  public void createDirectory(Path path, FileAttribute<?>... attributes) throws IOException {
    TPath folder = TPath.of(path);
    var permissions = permissionsIn(attributes);
    refuseForeignMove(path);
    boolean replaces = takePostponed(path);
    folder
        .volume()
        .run(
            workspace -> {
              if (replaces) {
                Operations.deleteIfExists(workspace, folder);
              }
              Operations.makeFolder(workspace, folder, permissions);
            });
  }

  @Override
  public void delete(Path path) throws IOException {
    TPath file = TPath.of(path);
    file.volume().run(workspace -> Operations.delete(workspace, file));
  }

  /** The JDK's first step when it replaces a target; it deletes a source with {@link #delete}. */
  @Override
  public boolean deleteIfExists(Path path) throws IOException {
    refuseForeignMove(path);
    JdkCaller caller = Transaction.running() == null ? JdkCaller.find() : JdkCaller.NONE;
    if (caller.copies()) {
      POSTPONED.set(new Postponed(path, caller));
      return true; // a copy ignores the result
    }
    return super.deleteIfExists(path);
  }

  @Override
  public void copy(Path source, Path target, CopyOption... options) throws IOException {
    TPath from = TPath.of(source);
    Set<CopyOption> set = Set.copyOf(List.of(options));
    from.volume().run(workspace -> Operations.copy(workspace, from, TPath.of(target), set));
  }

  @Override
  public void move(Path source, Path target, CopyOption... options) throws IOException {
    TPath from = TPath.of(source);
    TPath to = TPath.of(target);
    requireOneVolume(from, to);
    Set<CopyOption> set = Set.copyOf(List.of(options));
    from.volume().run(workspace -> Operations.move(workspace, from, to, set));
  }

  @Override
  public void createSymbolicLink(Path link, Path target, FileAttribute<?>... attributes) {
    throw Unsupported.links();
  }

  @Override
  public void createLink(Path link, Path existing) {
    throw Unsupported.links();
  }

  @Override
  public Path readSymbolicLink(Path path) throws IOException {
    TPath link = TPath.of(path);
    Volume volume = link.volume();
    return volume.call(
        workspace -> {
          Node node = Place.of(workspace, link, false).existing(link);
          if (node.kind != Node.Kind.LINK) {
            throw new NotLinkException(link.toString());
          }
          Path target = node.linkTarget();
          List<Path> inside = target.isAbsolute() ? volume.namesBelowRoot(target) : null;
          return new TPath(
              volume,
              inside == null ? target : inside.stream().reduce(volume.root.names(), Path::resolve));
        });
  }

  @Override
  public boolean isSameFile(Path path, Path other) throws IOException {
    TPath one = TPath.of(path);
    return one.equals(other)
        || (requireNonNull(other) instanceof TPath two
            && one.volume().equals(two.volume())
            && one.volume()
                .call(workspace -> existing(workspace, one) == existing(workspace, two)));
  }

  @Override
  public boolean isHidden(Path path) {
    return String.valueOf(TPath.of(path).getFileName()).startsWith(".");
  }

  @Override
  public FileStore getFileStore(Path path) throws IOException {
    TPath file = TPath.of(path);
    Volume volume = file.volume();
    return volume.call(
        workspace -> {
          Node node = existing(workspace, file).ground();
          return node.observe(() -> volume.fileStore(node.onDisk()));
        });
  }

  @Override
  public void checkAccess(Path path, AccessMode... modes) throws IOException {
    TPath file = TPath.of(path);
    file.volume().run(workspace -> existing(workspace, file).checkAccess(file, modes));
  }

  @Override
  public <V extends FileAttributeView> @Nullable V getFileAttributeView(
      Path path, Class<V> type, LinkOption... options) {
    TPath file = TPath.of(path);
    String name =
        type == BasicFileAttributeView.class
            ? "basic"
            : type == FileOwnerAttributeView.class ? "owner" : "posix";
    var view = new AttributeView(file, TPath.follows(options), name);
    return type.isInstance(view) && file.volume().supportedFileAttributeViews().contains(name)
        ? type.cast(view)
        : null;
  }

  @Override
  public <A extends BasicFileAttributes> A readAttributes(
      Path path, Class<A> type, LinkOption... options) throws IOException {
    String view =
        type == BasicFileAttributes.class
            ? "basic"
            : type == PosixFileAttributes.class ? "posix" : type.getSimpleName();
    return type.cast(
        AttributeView.named(TPath.of(path), TPath.follows(options), view + ":").readAttributes());
  }

  @Override
  public Map<String, Object> readAttributes(Path path, String attributes, LinkOption... options)
      throws IOException {
    return AttributeView.named(TPath.of(path), TPath.follows(options), attributes).read(attributes);
  }

  @Override
  public void setAttribute(Path path, String attribute, Object value, LinkOption... options)
      throws IOException {
    AttributeView.named(TPath.of(path), TPath.follows(options), attribute).set(attribute, value);
  }
}
