package dev.opaline.stm.io;

import static java.util.Objects.requireNonNull;

import java.io.File;
import java.io.IOException;
import java.net.URI;
import java.net.URISyntaxException;
import java.nio.file.FileSystem;
import java.nio.file.LinkOption;
import java.nio.file.Path;
import java.nio.file.ProviderMismatchException;
import java.nio.file.WatchEvent;
import java.nio.file.WatchKey;
import java.nio.file.WatchService;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * A path in a {@link Volume}.
 *
 * @param names the same text as a path of the file system underneath; never used to reach a file
 */
record TPath(Volume volume, Path names) implements Path {
  static TPath of(Path path) {
    if (requireNonNull(path) instanceof TPath ours) {
      return ours;
    }
    throw new ProviderMismatchException(path + " is not a path of a transactional file system");
  }

  static boolean follows(LinkOption... options) {
    return !List.of(options).contains(LinkOption.NOFOLLOW_LINKS);
  }

  static List<Path> namesOf(Path path) {
    List<Path> names = new ArrayList<>();
    path.forEach(names::add);
    return names;
  }

  private TPath with(Path other) {
    return new TPath(volume, other);
  }

  private @Nullable TPath withAny(@Nullable Path other) {
    return other == null ? null : with(other);
  }

  private boolean isBeside(Path other) {
    return requireNonNull(other) instanceof TPath ours && ours.volume.equals(volume);
  }

  @Override
  public FileSystem getFileSystem() {
    return volume;
  }

  @Override
  public boolean isAbsolute() {
    return names.isAbsolute();
  }

  @Override
  public @Nullable Path getRoot() {
    return withAny(names.getRoot());
  }

  @Override
  public @Nullable Path getFileName() {
    return withAny(names.getFileName());
  }

  @Override
  public @Nullable Path getParent() {
    return withAny(names.getParent());
  }

  @Override
  public int getNameCount() {
    return names.getNameCount();
  }

  @Override
  public Path getName(int index) {
    return with(names.getName(index));
  }

  @Override
  public Path subpath(int from, int to) {
    return with(names.subpath(from, to));
  }

  @Override
  public boolean startsWith(Path other) {
    return isBeside(other) && names.startsWith(of(other).names);
  }

  @Override
  public boolean endsWith(Path other) {
    return isBeside(other) && names.endsWith(of(other).names);
  }

  @Override
  public Path normalize() {
    return with(names.normalize());
  }

  @Override
  public Path resolve(Path other) {
    return with(names.resolve(of(other).names));
  }

  @Override
  public Path relativize(Path other) {
    return with(names.relativize(of(other).names));
  }

  @Override
  public Path toAbsolutePath() {
    return volume.pathOf(names);
  }

  @Override
  public Path toRealPath(LinkOption... options) throws IOException {
    boolean follow = follows(options);
    return volume.call(
        workspace -> volume.pathOf(Place.ofExisting(workspace, this, follow).path()));
  }

  @Override
  public URI toUri() {
    try {
      String folder = volume.store.root.toUri().getPath();
      return new URI(volume.provider().getScheme(), null, folder + "!" + toAbsolutePath(), null);
    } catch (URISyntaxException e) {
      throw new IllegalStateException(e);
    }
  }

  @Override
  public File toFile() {
    throw Unsupported.of("be a java.io.File, which would bypass the transaction; pass a stream");
  }

  @Override
  public WatchKey register(
      WatchService watcher, WatchEvent.Kind<?>[] events, WatchEvent.Modifier... modifiers) {
    throw Unsupported.watching();
  }

  @Override
  public int compareTo(Path other) {
    TPath path = (TPath) other;
    int byFolder = volume.store.root.compareTo(path.volume.store.root);
    return byFolder != 0 ? byFolder : names.compareTo(path.names);
  }

  @Override
  public String toString() {
    return names.toString();
  }
}
