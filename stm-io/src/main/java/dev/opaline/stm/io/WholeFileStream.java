package dev.opaline.stm.io;

import dev.opaline.stm.io.store.Content;
import dev.opaline.stm.io.store.Extent;
import java.io.IOException;
import java.io.OutputStream;
import java.nio.ByteBuffer;
import java.nio.channels.ClosedChannelException;
import java.util.concurrent.locks.ReentrantLock;

/**
 * The stream of a call such as {@code Files.write} outside any block. Nobody but that call has it,
 * so it only collects the bytes, and {@code close} opens and writes the file in one transaction.
 */
final class WholeFileStream extends OutputStream implements OpenStream {
  private enum State {
    OPEN,
    BROKEN,
    ABANDONED,
    CLOSED
  }

  private final OpenRequest request;
  private final Volume volume;

  /** Whether what is at the path is deleted first. */
  private final boolean replaces;

  private final Spill spill;

  /** Held by the writer's calls, against the closing of the file system. */
  private final ReentrantLock lock = new ReentrantLock();

  private State state = State.OPEN;
  private long size;

  private WholeFileStream(OpenRequest request, boolean replaces) {
    this.request = request;
    this.replaces = replaces;
    volume = request.path().volume();
    spill = new Spill(volume.store, new Spill.Budget());
  }

  static OutputStream open(OpenRequest request, boolean replaces) throws IOException {
    Volume volume = request.path().volume();
    volume.run(workspace -> check(workspace, request, replaces));
    WholeFileStream stream = new WholeFileStream(request, replaces);
    volume.channels.add(stream);
    return stream;
  }

  /** So that a call which must fail does not first use up its source. */
  private static void check(Workspace workspace, OpenRequest request, boolean replaces)
      throws IOException {
    Place place = replaces ? Place.of(workspace, request.path(), false) : null;
    if (place != null && place.node() != null) {
      Operations.checkRemovable(place, request.path());
    } else if (request.tryAppending(workspace, false) == null) {
      request.check(workspace);
    }
  }

  @Override
  public void write(int oneByte) throws IOException {
    write(new byte[] {(byte) oneByte}, 0, 1);
  }

  @Override
  public void write(byte[] bytes, int offset, int length) throws IOException {
    lock.lock();
    try {
      requireOpen(state);
      state = State.BROKEN;
      spill.append(ByteBuffer.wrap(bytes, offset, length));
      size += length;
      state = State.OPEN;
    } finally {
      lock.unlock();
    }
  }

  private void requireOpen(State now) throws IOException {
    switch (now) {
      case OPEN -> {}
      case BROKEN -> throw request.brokenByAFailedWrite();
      case ABANDONED -> throw new AbandonedException(request.path());
      case CLOSED -> throw new ClosedChannelException();
    }
  }

  @Override
  public void close() throws IOException {
    State before = end(State.CLOSED);
    if (before != State.CLOSED) {
      try {
        requireOpen(before);
        volume.run(this::commit);
      } finally {
        release();
      }
    }
  }

  @Override
  public void abandon() {
    if (end(State.ABANDONED) != State.CLOSED) {
      release();
    }
  }

  /** Returns the state before. Once it is closed, it stays so. */
  private State end(State how) {
    lock.lock();
    try {
      State before = state;
      state = before == State.CLOSED ? before : how;
      return before;
    } finally {
      lock.unlock();
    }
  }

  private void release() {
    volume.channels.remove(this);
    spill.discard();
  }

  private void commit(Workspace workspace) throws IOException {
    if (replaces) {
      Operations.deleteIfExists(workspace, request.path());
    }
    Entry.Appending appends = request.tryAppending(workspace, request.creates());
    if (appends != null) {
      appends.set(writtenTo(Content.of(0)));
    } else {
      Node node = request.open(workspace);
      if (size > 0) {
        node.setContent(writtenTo(node.content()));
      }
    }
  }

  private Content writtenTo(Content before) {
    long position = request.appends() ? before.size() : 0;
    return size == 0 ? before : before.with(new Extent(position, size, spill, 0));
  }
}
