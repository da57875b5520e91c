package dev.opaline.stm.io;

import java.io.IOException;
import java.nio.file.FileStore;
import java.nio.file.FileSystem;
import java.nio.file.attribute.BasicFileAttributeView;
import java.nio.file.attribute.FileAttributeView;
import java.nio.file.attribute.FileOwnerAttributeView;
import java.nio.file.attribute.FileStoreAttributeView;
import java.nio.file.attribute.PosixFileAttributeView;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/** A disk under a volume. It reports only the views that the volume's paths have. */
final class VolumeStore extends FileStore {
  private static final Map<Class<?>, String> VIEWS =
      Map.of(
          BasicFileAttributeView.class, "basic",
          FileOwnerAttributeView.class, "owner",
          PosixFileAttributeView.class, "posix");

  private final FileSystem volume;
  private final FileStore disk;

  VolumeStore(FileSystem volume, FileStore disk) {
    this.volume = volume;
    this.disk = disk;
  }

  @Override
  public boolean supportsFileAttributeView(Class<? extends FileAttributeView> type) {
    return supportsFileAttributeView(VIEWS.getOrDefault(type, ""));
  }

  @Override
  public boolean supportsFileAttributeView(String name) {
    return volume.supportedFileAttributeViews().contains(name);
  }

  @Override
  public String name() {
    return disk.name();
  }

  @Override
  public String type() {
    return disk.type();
  }

  @Override
  public boolean isReadOnly() {
    return disk.isReadOnly();
  }

  @Override
  public long getTotalSpace() throws IOException {
    return disk.getTotalSpace();
  }

  @Override
  public long getUsableSpace() throws IOException {
    return disk.getUsableSpace();
  }

  @Override
  public long getUnallocatedSpace() throws IOException {
    return disk.getUnallocatedSpace();
  }

  @Override
  public long getBlockSize() throws IOException {
    return disk.getBlockSize();
  }

  @Override
  public <V extends FileStoreAttributeView> @Nullable V getFileStoreAttributeView(Class<V> type) {
    return disk.getFileStoreAttributeView(type);
  }

  @Override
  public Object getAttribute(String attribute) throws IOException {
    return disk.getAttribute(attribute);
  }

  @Override
  public boolean equals(@Nullable Object other) {
    return other instanceof VolumeStore that
        && volume.equals(that.volume)
        && disk.equals(that.disk);
  }

  @Override
  public int hashCode() {
    return disk.hashCode();
  }

  @Override
  public String toString() {
    return disk.toString();
  }
}
