package dev.opaline.stm;

import dev.opaline.stm.engine.Events;
import dev.opaline.stm.engine.Transaction;
import dev.opaline.stm.engine.WaitLimits;
import java.time.Duration;
import org.jspecify.annotations.Nullable;

/**
 * How to run one call.
 *
 * @param maxAttempts 0 for no limit
 */
record Options(
    BlockKind kind,
    @Override @Nullable String name,
    @Override Events.@Nullable Counts counts,
    @Nullable Duration timeout,
    int maxAttempts)
    implements Transaction.Context {

  static final Options ATOMIC = new Options(new BlockKind());
  static final Options LONE = new Options(new BlockKind.Lone(false));
  static final Options LONE_READ = new Options(new BlockKind.Lone(true));
  static final Options READ_ONLY = new Options(new BlockKind.ReadOnly());
  static final Options SNAPSHOT = new Options(new BlockKind.Snapshot());
  static final Options TRY = new Options(new BlockKind.Try());
  static final Options IRREVOCABLE = new Options(new BlockKind.Irrevocable());
  static final Options LOCKING = new Options(new BlockKind.Locking());

  Options(BlockKind kind) {
    this(kind, null, null, null, 0);
  }

  /** For a block of another kind under the same name and timeout. */
  Options as(BlockKind other) {
    return new Options(other, name, counts, timeout, 0);
  }

  void countCommit(Transaction tx, @Nullable Invocation call) {
    kind.countCommit(tx, call);
    if (counts != null) {
      counts.commits.increment();
    }
  }

  @Override
  public WaitLimits limits() {
    return new WaitLimits(kind.waitLimit(), null, !kind.waitsOnThread());
  }

  /** The subject of a sentence about this call. */
  String subject() {
    return name == null ? "The transaction" : "Transaction '" + name + "'";
  }
}
