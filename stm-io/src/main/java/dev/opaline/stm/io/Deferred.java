package dev.opaline.stm.io;

import dev.opaline.stm.Block;
import dev.opaline.stm.Stm;
import dev.opaline.stm.engine.Mutex;
import dev.opaline.stm.engine.Transaction;
import java.io.Closeable;
import java.io.Flushable;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * Holds back what transactions write to one target.
 *
 * @param <P> a piece of output
 */
abstract class Deferred<P> {
  private record Pieces<P>(P newest, @Nullable Pieces<P> older) {}

  /** One attempt's output. */
  private static final class Pending<P> {
    final AttemptLocal<@Nullable Pieces<P>> pieces;

    Pending(Transaction tx) {
      pieces = new AttemptLocal<@Nullable Pieces<P>>(tx, null);
    }
  }

  private final Flushable flushable;
  private final Closeable closeable;

  /** The target is user code, which may wait for refs while this is held. */
  private final Mutex lock = new Mutex("a transactional output");

  <T extends Flushable & Closeable> Deferred(T target) {
    flushable = target;
    closeable = target;
  }

  /** Writes to the target in one call. */
  abstract void emit(List<P> pieces) throws IOException;

  final void write(P piece) throws IOException {
    if (!Stm.inTransaction()) {
      locked(() -> emit(List.of(piece)));
      return;
    }
    Transaction tx = Transaction.acquire();
    AttemptLocal<@Nullable Pieces<P>> pending =
        AttemptLocal.RUNNER.callOf(tx).<Pending<P>>attachment(this, () -> new Pending<>(tx)).pieces;
    Pieces<P> older = pending.get();
    if (older == null && tx.isReadOnly()) {
      // A snapshot may have hooks, but no changes.
      Stm.afterCommit(unchecked(() -> release(pending.committed())));
    } else if (older == null) {
      Stm.defer(() -> release(pending.get()));
    }
    pending.set(new Pieces<>(piece, older));
  }

  private void release(@Nullable Pieces<P> all) throws IOException {
    List<P> pieces = new ArrayList<>();
    for (Pieces<P> each = all; each != null; each = each.older) {
      pieces.add(each.newest);
    }
    Collections.reverse(pieces);
    locked(
        () -> {
          emit(pieces);
          flushable.flush();
        });
  }

  final void flush() throws IOException {
    if (!Stm.inTransaction()) {
      locked(flushable::flush);
    }
  }

  final void close() throws IOException {
    if (Stm.inTransaction()) {
      Stm.afterCommit(unchecked(this::close));
    } else {
      locked(closeable::close);
    }
  }

  private void locked(Block<IOException> call) throws IOException {
    AttemptLocal.RUNNER.throwIfDeadlock(lock.lock());
    try {
      call.execute();
    } finally {
      lock.unlock();
    }
  }

  private static Runnable unchecked(Block<IOException> call) {
    return () -> {
      try {
        call.execute();
      } catch (IOException e) {
        throw new UncheckedIOException(e);
      }
    };
  }
}
