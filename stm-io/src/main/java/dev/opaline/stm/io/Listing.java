package dev.opaline.stm.io;

import static java.nio.file.LinkOption.NOFOLLOW_LINKS;
import static java.nio.file.StandardCopyOption.ATOMIC_MOVE;
import static java.util.Objects.requireNonNull;

import java.io.IOException;
import java.nio.channels.SeekableByteChannel;
import java.nio.file.ClosedDirectoryStreamException;
import java.nio.file.DirectoryIteratorException;
import java.nio.file.LinkOption;
import java.nio.file.NoSuchFileException;
import java.nio.file.NotDirectoryException;
import java.nio.file.OpenOption;
import java.nio.file.Path;
import java.nio.file.ProviderMismatchException;
import java.nio.file.SecureDirectoryStream;
import java.nio.file.attribute.FileAttribute;
import java.nio.file.attribute.FileAttributeView;
import java.util.Iterator;
import java.util.List;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/**
 * A folder's entries as they were when it was opened. It holds nothing that needs closing.
 *
 * <p>Its own operations go by the folder's real path, and fail if a link has come in the way of
 * that, so they never reach into another folder.
 */
final class Listing implements SecureDirectoryStream<Path> {
  private final TPath given;
  private final TPath real;
  private final List<Path> paths;
  private final Filter<? super Path> filter;
  private boolean used;
  private volatile boolean closed;

  private Listing(Workspace workspace, TPath given, Place place, Filter<? super Path> filter)
      throws IOException {
    this.given = given;
    this.filter = filter;
    real = workspace.volume.pathOf(place.path());
    paths = Operations.list(place, given);
  }

  static Listing of(TPath folder, Filter<? super Path> filter) throws IOException {
    return folder
        .volume()
        .call(
            workspace -> new Listing(workspace, folder, Place.of(workspace, folder, true), filter));
  }

  private boolean isOpen() {
    return !closed && real.volume().isOpen();
  }

  @Override
  public Iterator<Path> iterator() {
    if (used || !isOpen()) {
      throw new IllegalStateException("A directory stream gives one iterator, while it is open");
    }
    used = true;
    return paths.stream().takeWhile(path -> isOpen()).filter(this::accepts).iterator();
  }

  private boolean accepts(Path path) {
    try {
      return filter.accept(path);
    } catch (IOException e) {
      throw new DirectoryIteratorException(e);
    }
  }

  @Override
  public void close() {
    closed = true;
  }

  private TPath resolve(Path name) {
    if (!isOpen()) {
      throw new ClosedDirectoryStreamException();
    }
    return TPath.of(real.resolve(name));
  }

  /** Resolves a name as part of the work, which fails unless the folder is still in its place. */
  private TPath resolve(Workspace workspace, Path name) throws IOException {
    TPath path = resolve(name);
    Place folder = Place.of(workspace, real, false);
    if (!name.isAbsolute()
        && (folder.existing(given).kind != Node.Kind.FOLDER
            || !real.equals(workspace.volume.pathOf(folder.path())))) {
      throw new NoSuchFileException(given.toString(), null, "the folder has been replaced");
    }
    return path;
  }

  @Override
  public SecureDirectoryStream<Path> newDirectoryStream(Path name, LinkOption... options)
      throws IOException {
    return real.volume()
        .call(
            workspace -> {
              Place place = Place.of(workspace, resolve(workspace, name), TPath.follows(options));
              return new Listing(workspace, TPath.of(given.resolve(name)), place, path -> true);
            });
  }

  @Override
  public SeekableByteChannel newByteChannel(
      Path name, Set<? extends OpenOption> options, FileAttribute<?>... attributes)
      throws IOException {
    TPath path = real.volume().call(workspace -> resolve(workspace, name));
    return Provider.INSTANCE.newByteChannel(path, options, attributes);
  }

  @Override
  public void deleteFile(Path name) throws IOException {
    delete(name, false);
  }

  @Override
  public void deleteDirectory(Path name) throws IOException {
    delete(name, true);
  }

  private void delete(Path name, boolean folder) throws IOException {
    real.volume()
        .run(
            workspace -> {
              TPath path = resolve(workspace, name);
              if (folder
                  != (Place.toChange(workspace, path, false).existing(path).kind
                      == Node.Kind.FOLDER)) {
                throw folder
                    ? new NotDirectoryException(path.toString())
                    : Refusals.of(path, "Is a directory");
              }
              Operations.delete(workspace, path);
            });
  }

  @Override
  public void move(Path name, SecureDirectoryStream<Path> folder, Path newName) throws IOException {
    if (!(requireNonNull(folder) instanceof Listing target)) {
      throw new ProviderMismatchException("The target is no folder of a transactional file system");
    }
    Provider.requireOneVolume(real, target.real);
    real.volume()
        .run(
            workspace ->
                Operations.move(
                    workspace,
                    resolve(workspace, name),
                    target.resolve(workspace, newName),
                    Set.of(ATOMIC_MOVE)));
  }

  @Override
  public <V extends FileAttributeView> @Nullable V getFileAttributeView(Class<V> type) {
    return Provider.INSTANCE.getFileAttributeView(real, type, NOFOLLOW_LINKS);
  }

  @Override
  public <V extends FileAttributeView> @Nullable V getFileAttributeView(
      Path name, Class<V> type, LinkOption... options) {
    return Provider.INSTANCE.getFileAttributeView(resolve(name), type, options);
  }
}
