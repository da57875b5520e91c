package dev.opaline.stm;

import dev.opaline.stm.engine.Context;
import dev.opaline.stm.engine.Patience;
import dev.opaline.stm.engine.Subtask;
import dev.opaline.stm.engine.Transaction;
import java.time.Duration;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;

/**
 * How to run one call.
 *
 * @param maxAttempts 0 for no limit
 * @param elision the lock of a {@link Kind#SECTION}
 * @param subtask the link of a {@link Kind#SUBTASK} to its parent
 */
record Options(
    Kind kind,
    @Override @Nullable String name,
    @Nullable Duration timeout,
    int maxAttempts,
    @Nullable Elision elision,
    @Nullable Subtask subtask)
    implements Context {
  static final Options ATOMIC = new Options(Kind.ATOMIC);
  static final Options SNAPSHOT = new Options(Kind.SNAPSHOT);
  static final Options SINGLE = new Options(Kind.SINGLE);
  static final Options TRY = new Options(Kind.TRY);
  static final Options IRREVOCABLE = new Options(Kind.IRREVOCABLE);

  static final Options LOCKING = new Options(Kind.LOCKING);

  enum Kind {
    ATOMIC,
    SNAPSHOT,
    IRREVOCABLE,
    LOCKING,
    SUBTASK,
    TRY,
    SECTION,

    /** One call on a ref outside a block. It ignores interrupts, and is not counted. */
    SINGLE
  }

  private Options(Kind kind) {
    this(kind, null, null, 0, null, null);
  }

  /** For a block of another kind under the same name and timeout. */
  Options as(Kind other, @Nullable Subtask link) {
    return new Options(other, name, timeout, 0, null, link);
  }

  /** Without the timeout, which needs the start of a {@link Call}. */
  @Override
  public Patience patience() {
    if (subtask != null) {
      return subtask.patience();
    }
    if (kind == Kind.SINGLE) {
      return Patience.FOREVER;
    }
    return kind == Kind.TRY ? Patience.NONE : Patience.UNTIL_INTERRUPTED;
  }

  void countCommit(Transaction tx, boolean speculated) {
    if (kind != Kind.SINGLE) {
      tx.commits++;
    }
    if (elision != null && speculated) {
      elision.noteElided();
    }
  }

  /** {@code patience}, cut short by the timeout of a call that began at {@code start}. */
  Patience limit(Patience patience, long start) {
    return timeout == null
        ? patience
        : patience.atMost(start, TimeUnit.NANOSECONDS.convert(timeout));
  }

  /** The subject of a sentence about this call. */
  String subject() {
    return name == null ? "The transaction" : "Transaction '" + name + "'";
  }
}
