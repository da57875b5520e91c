package dev.opaline.stm.spring;

import static java.util.Objects.requireNonNull;

import java.util.List;
import org.jspecify.annotations.Nullable;
import org.springframework.transaction.PlatformTransactionManager;

/**
 * A transaction that a method joins, but that no running block covers. Nobody would tell memory of
 * its end, so the method may change none; but in a test's transaction it may.
 */
final class ForeignRows implements Rows {
  private final PlatformTransactionManager delegate;
  private final boolean isTests;
  private @Nullable MemoryBlock block;

  ForeignRows(PlatformTransactionManager delegate, boolean isTests) {
    this.delegate = delegate;
    this.isTests = isTests;
  }

  @Override
  @SuppressWarnings("ReferenceEquality") // the very manager
  public boolean belongTo(PlatformTransactionManager manager) {
    return manager == delegate;
  }

  @Override
  public void begin(MemoryBlock begun) {
    block = begun;
  }

  @Override
  public void requireSound() {
    if (isTests && Libraries.HAS_JDBC) {
      WatchedConnection.requireOthersSound(List.of());
    }
    if (!isTests && requireNonNull(block).hasChangedMemory()) {
      throw new IllegalStateException(
          "A method that changes memory has joined a transaction that does not cover memory, since a manager that is not wrapped began it, or its block is set aside; begin it with the OpalineTransactionManager, or use REQUIRES_NEW");
    }
  }
}
