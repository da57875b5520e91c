package dev.opaline.stm.spring;

import dev.opaline.stm.Stm;
import dev.opaline.stm.engine.BlockRunner;
import java.util.List;
import java.util.Objects;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import org.springframework.transaction.IllegalTransactionStateException;
import org.springframework.transaction.PlatformTransactionManager;
import org.springframework.transaction.TransactionStatus;

/**
 * What lies between one begin and its commit or rollback. This class is the scope that joins the
 * running block and its transaction, and each other kind overrides what it does differently. A
 * thread's open scopes form a stack.
 */
class Scope {
  static final BlockRunner RUNNER = BlockRunner.installedBy(Stm.class);

  private static final ThreadLocal<@Nullable Scope> INNERMOST = new ThreadLocal<>();

  final PlatformTransactionManager delegate;
  final TransactionStatus status;
  private final @Nullable Scope outer = INNERMOST.get();

  /** Whether its end has begun. The delegate may hand the status back to a wrapper meanwhile. */
  private boolean ending;

  Scope(PlatformTransactionManager delegate, TransactionStatus status) {
    this.delegate = delegate;
    this.status = status;
  }

  /** The calling thread's open scopes, from the innermost outwards. */
  static Stream<Scope> open() {
    return Stream.iterate(INNERMOST.get(), Objects::nonNull, scope -> scope.outer);
  }

  @SuppressWarnings("ReferenceEquality") // the very status
  static @Nullable Scope of(TransactionStatus status) {
    return open().filter(scope -> scope.status == status && !scope.ending).findFirst().orElse(null);
  }

  // What kinds override

  /** If it throws, it has left nothing behind. */
  void begin() {}

  /** Commits, or else undoes both sides. Returns what to throw, if anything. */
  @Nullable Throwable tryCommit(@Nullable Object result) {
    delegate.commit(status);
    return null;
  }

  /**
   * Undoes both sides, and returns what to throw: the cause, unless something graver has happened.
   */
  Throwable undo(Throwable cause) {
    try {
      delegate.rollback(status);
      return cause;
    } catch (RuntimeException | Error e) {
      return Outcomes.overriding(e, cause);
    }
  }

  /** Comes last, however it has ended. */
  void leave() {}

  /** Whether the scope around it can commit though this one was never ended, as in plain Spring. */
  boolean mayStayOpen() {
    return true;
  }

  /** Ends such a scope, without the delegate. */
  void merge() {}

  // The steps

  final Scope enter() {
    begin();
    INNERMOST.set(this);
    return this;
  }

  final void commit(@Nullable Object result) {
    if (hasInnerTransaction()) {
      throw Outcomes.rethrow(
          fail(
              new IllegalTransactionStateException(
                  "A transaction that was begun inside this one is still open, so both were rolled back; end them in the reverse order of their begins")));
    }
    Throwable failure;
    try {
      endInnerScopes(null);
    } catch (Throwable t) {
      throw Outcomes.rethrow(fail(t));
    }
    ending = true;
    try {
      failure = tryCommit(result);
    } finally {
      exit();
    }
    if (failure != null) {
      throw Outcomes.rethrow(failure);
    }
  }

  /** Rolls back for this reason, and returns what to throw. */
  final Throwable fail(Throwable cause) {
    ending = true;
    try {
      endInnerScopes(cause);
      return undo(cause);
    } finally {
      exit();
    }
  }

  /** Rolls back on request, and throws only if that fails, or the block had failed. */
  final void rollBack() {
    Throwable failure = Outcomes.unlessRequested(fail(new Outcomes.RollbackOnly()));
    if (failure != null) {
      throw Outcomes.rethrow(failure);
    }
  }

  private List<Scope> innerScopes() {
    return INNERMOST.get() == this || !isOpen()
        ? List.of()
        : open().takeWhile(scope -> scope != this).toList();
  }

  private boolean isOpen() {
    return INNERMOST.get() == this || open().anyMatch(scope -> scope == this);
  }

  private boolean hasInnerTransaction() {
    return INNERMOST.get() != this && !innerScopes().stream().allMatch(Scope::mayStayOpen);
  }

  private void endInnerScopes(@Nullable Throwable cause) {
    for (Scope inner : innerScopes()) {
      if (cause != null && !inner.mayStayOpen()) {
        Outcomes.overriding(cause, inner.fail(cause));
      } else {
        try {
          if (cause == null) {
            inner.merge();
          }
        } finally {
          inner.exit();
        }
      }
    }
  }

  /** Takes it off the stack, once, with any that a listener has left open. */
  final void exit() {
    if (isOpen()) {
      if (INNERMOST.get() != this) {
        endInnerScopes(new Outcomes.RollbackOnly());
      }
      INNERMOST.set(outer);
      leave();
    }
  }
}
