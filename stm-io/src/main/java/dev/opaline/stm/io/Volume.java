package dev.opaline.stm.io;

import static java.nio.file.LinkOption.NOFOLLOW_LINKS;
import static java.util.Objects.requireNonNull;

import dev.opaline.stm.StmException;
import dev.opaline.stm.engine.Transaction;
import dev.opaline.stm.io.store.Mounts;
import dev.opaline.stm.io.store.Store;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.file.FileStore;
import java.nio.file.FileSystem;
import java.nio.file.Files;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import java.nio.file.PathMatcher;
import java.nio.file.WatchService;
import java.nio.file.attribute.BasicFileAttributes;
import java.nio.file.attribute.PosixFileAttributes;
import java.nio.file.attribute.UserPrincipalLookupService;
import java.nio.file.spi.FileSystemProvider;
import java.util.List;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/** An open folder, as {@code java.nio.file} sees it. */
final class Volume extends FileSystem {
  /** What a call does with the files, as one transaction sees them. */
  interface Call<R extends @Nullable Object> {
    R run(Workspace workspace) throws IOException;
  }

  /** The same without a result. */
  interface Action {
    void run(Workspace workspace) throws IOException;
  }

  /** Carries an {@link IOException} through a block. */
  private static final class Thrown extends UncheckedIOException {
    private static final long serialVersionUID = 1L;

    Thrown(IOException cause) {
      super(cause);
    }
  }

  final Store store;
  final NewFileDefaults defaults;
  final Stamps stamps = new Stamps(this);
  final Pins pins = new Pins();
  final OpenChannels channels = new OpenChannels();

  /** The file system underneath, which supplies the syntax of paths. */
  final FileSystem base;

  final TPath root;
  private final FileSystemProvider provider;
  private final Path folderAsGiven;

  private final List<String> cachingEachSpelling;

  Volume(FileSystemProvider provider, Store store, Path folderAsGiven) throws IOException {
    this.provider = provider;
    this.store = store;
    this.folderAsGiven = folderAsGiven;
    base = store.root.getFileSystem();
    root = new TPath(this, requireNonNull(store.root.getRoot()));
    defaults = new NewFileDefaults(store);
    cachingEachSpelling = new Mounts(store.root).cachingEachSpelling();
  }

  /** Makes the call as a nested block, or else as a transaction of its own. */
  <R extends @Nullable Object> R call(Call<R> call) throws IOException {
    boolean alone = Transaction.running() == null;
    try {
      return AttemptLocal.RUNNER.<R>run(
          tx -> {
            try {
              return call.run(Workspace.of(this, tx, alone));
            } catch (IOException e) {
              throw new Thrown(e);
            }
          });
    } catch (Thrown e) {
      throw requireNonNull(e.getCause());
    } catch (StmException e) {
      if (alone && e.getCause() instanceof IOException commitFailure) {
        throw commitFailure;
      }
      throw e;
    }
  }

  void run(Action action) throws IOException {
    call(
        workspace -> {
          action.run(workspace);
          return true;
        });
  }

  /** Where a path that is relative to the root lies on the disk. */
  Path onDisk(Path relative) {
    return store.root.resolve(relative);
  }

  /** Whether what lies there must only ever be named as the disk spells it. */
  boolean needsOwnSpelling(Path onDisk) {
    return !cachingEachSpelling.isEmpty()
        && cachingEachSpelling.stream().anyMatch((onDisk + "/")::startsWith);
  }

  /** The names of an absolute path on the disk below the root; null if it lies elsewhere. */
  @Nullable List<Path> namesBelowRoot(Path absolute) {
    for (Path prefix : List.of(store.root, folderAsGiven)) {
      if (absolute.startsWith(prefix)) {
        return TPath.namesOf(absolute).subList(prefix.getNameCount(), absolute.getNameCount());
      }
    }
    return null;
  }

  TPath pathOf(Path relative) {
    return new TPath(this, root.names().resolve(relative));
  }

  /** What is on the disk there, if anything. */
  @Nullable BasicFileAttributes attributesOf(Path onDisk) throws IOException {
    try {
      return defaults.isPosix()
          ? Files.readAttributes(onDisk, PosixFileAttributes.class, NOFOLLOW_LINKS)
          : Files.readAttributes(onDisk, BasicFileAttributes.class, NOFOLLOW_LINKS);
    } catch (NoSuchFileException e) {
      return null;
    }
  }

  /** False for a path on another drive or share, where the disk has such. */
  boolean isOnItsDrive(Path names) {
    return names.getRoot() == null || root.names().equals(root.names().resolve(names).getRoot());
  }

  FileStore fileStore(Path onDisk) throws IOException {
    return new VolumeStore(this, Files.getFileStore(onDisk));
  }

  @Override
  public FileSystemProvider provider() {
    return provider;
  }

  @Override
  public void close() throws IOException {
    try (store) {
      channels.abandonAll();
    } finally {
      channels.abandonAll(); // those that were opened meanwhile
    }
  }

  @Override
  public boolean isOpen() {
    return store.isOpen();
  }

  @Override
  public boolean isReadOnly() {
    return false;
  }

  @Override
  public String getSeparator() {
    return base.getSeparator();
  }

  @Override
  public Iterable<Path> getRootDirectories() {
    return List.of(root);
  }

  @Override
  public Iterable<FileStore> getFileStores() {
    try {
      return List.of(fileStore(store.root));
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }

  @Override
  public Set<String> supportedFileAttributeViews() {
    return defaults.isPosix() ? Set.of("basic", "posix", "owner") : Set.of("basic");
  }

  @Override
  public Path getPath(String first, String... more) {
    return new TPath(this, base.getPath(first, more));
  }

  @Override
  public PathMatcher getPathMatcher(String syntaxAndPattern) {
    PathMatcher matcher = base.getPathMatcher(syntaxAndPattern);
    return path -> matcher.matches(path instanceof TPath ours ? ours.names() : path);
  }

  @Override
  public UserPrincipalLookupService getUserPrincipalLookupService() {
    return base.getUserPrincipalLookupService();
  }

  @Override
  public WatchService newWatchService() {
    throw Unsupported.watching();
  }

  @Override
  public String toString() {
    return "TFileSystem[" + store.root + "]";
  }
}
