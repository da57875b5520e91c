package dev.opaline.stm.spring;

import dev.opaline.stm.engine.BlockRunner.DrivenBlock;
import org.jspecify.annotations.Nullable;
import org.springframework.transaction.PlatformTransactionManager;
import org.springframework.transaction.TransactionStatus;
import org.springframework.transaction.support.DefaultTransactionStatus;

/** A scope without a transaction. */
final class BareScope extends Scope {
  private final boolean setsBlockAside;
  private @Nullable DrivenBlock aside;

  BareScope(PlatformTransactionManager delegate, TransactionStatus status, boolean setsBlockAside) {
    super(delegate, status);
    this.setsBlockAside = setsBlockAside;
  }

  @Override
  void begin() {
    if (Libraries.HAS_JDBC
        && status instanceof DefaultTransactionStatus known
        && known.isNewSynchronization()) {
      UnboundConnections.forThisScope();
    }
    aside = setsBlockAside ? RUNNER.drive(this::rollBack) : null;
  }

  @Override
  boolean mayStayOpen() {
    return !setsBlockAside;
  }

  @Override
  void leave() {
    if (aside != null) {
      aside.leave();
    }
  }
}
