package dev.opaline.stm.io;

import java.io.IOException;
import java.nio.file.DirectoryIteratorException;
import java.nio.file.DirectoryStream;
import java.nio.file.Path;
import java.util.Iterator;
import java.util.List;

/** A folder's entries as they were when it was opened. It holds nothing that needs closing. */
final class Listing implements DirectoryStream<Path> {
  private final List<Path> paths;
  private final Filter<? super Path> filter;
  private boolean used;
  private volatile boolean closed;

  Listing(List<Path> paths, Filter<? super Path> filter) {
    this.paths = paths;
    this.filter = filter;
  }

  @Override
  public Iterator<Path> iterator() {
    if (used || closed) {
      throw new IllegalStateException("A directory stream gives one iterator, while it is open");
    }
    used = true;
    return paths.stream().takeWhile(path -> !closed).filter(this::accepts).iterator();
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
}
