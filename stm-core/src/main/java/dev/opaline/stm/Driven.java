package dev.opaline.stm;

import static java.util.Objects.requireNonNull;

import dev.opaline.stm.engine.BlockRunner.DrivenBlock;
import dev.opaline.stm.engine.Headroom;
import dev.opaline.stm.engine.Subtask;
import dev.opaline.stm.engine.Transaction;
import java.time.Duration;
import org.jspecify.annotations.Nullable;

/** The one attempt that {@link Runner} would make of a {@code locking} block, cut into steps. */
final class Driven implements DrivenBlock {
  private final BlockKind kind;
  private final @Nullable Invocation parent;
  private final Subtask.@Nullable Aside aside;
  private @Nullable Transaction running;
  private @Nullable Invocation call;

  private Driven(BlockKind kind, @Nullable Invocation parent, Subtask.@Nullable Aside aside) {
    this.kind = kind;
    this.parent = parent;
    this.aside = aside;
  }

  static Driven enter(Runnable undo) {
    Transaction enclosing = Transaction.running();
    if (enclosing == null) {
      return new Driven(Options.LOCKING.kind(), null, null);
    }
    enclosing.throwIfSignalled();
    Subtask link = new Subtask(enclosing, false);
    Invocation parent = Invocation.of(enclosing);
    Driven block = new Driven(parent.forSubtask(link).kind(), parent, link.setParentAside());
    parent.setOpenSubtask(undo);
    return block;
  }

  @Override
  public Transaction begin(@Nullable String name, @Nullable Duration timeout) {
    Headroom.check(); // for the steps up to the caller's try, and for the end
    Transaction tx = Transaction.acquire();
    tx.begin();
    running = tx;
    tx.setContext(new Options(kind, name, null, timeout, 0));
    call = Invocation.of(tx);
    call.promiseToRunOnce();
    call.refuseStores();
    kind.begin(tx, call);
    if (CheckedMode.ON) {
      CheckedMode.begin(tx, kind);
    }
    return tx;
  }

  @Override
  public boolean hasChecks() {
    return requireNonNull(call).effects().hasChecks();
  }

  @Override
  public void runChecks() {
    requireNonNull(call).runChecks(requireNonNull(running));
  }

  @Override
  public void prepare() {
    Transaction tx = requireNonNull(running);
    if (!Invocation.of(tx).effects().prepare(tx)) {
      tx.throwIfSignalled();
    }
  }

  @Override
  public void end(@Nullable Throwable failure) {
    Transaction tx = requireNonNull(running);
    running = null;
    try {
      requireNonNull(call).conclude(tx, failure);
    } finally {
      tx.phase = Transaction.ENDING;
      tx.end();
    }
  }

  @Override
  public @Nullable Throwable finish() {
    try {
      requireNonNull(call).isDone(null);
      return null;
    } catch (Throwable ending) {
      return ending;
    }
  }

  @Override
  public void leave() {
    if (parent != null && aside != null) {
      parent.setOpenSubtask(null);
      aside.end();
    }
  }
}
