package dev.opaline.stm;

import static java.util.Objects.requireNonNull;

import dev.opaline.stm.engine.Calls;
import dev.opaline.stm.engine.Step;
import dev.opaline.stm.engine.Transaction;
import java.util.Arrays;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/** This package's side of {@link Calls}. */
final class Bridge implements Calls {
  @Override
  public <R extends @Nullable Object> R run(Step<R> step) {
    return Cells.cast(Runner.run(step, Shape.STEP, Options.SINGLE));
  }

  @Override
  public boolean hasExpired(Transaction tx, long nanos) {
    return Call.of(tx).hasExpired(nanos);
  }

  @Override
  public <T> T attachment(Transaction tx, Object key, Supplier<T> make) {
    return Call.of(tx).effects().attachment(key, make);
  }

  @Override
  public RuntimeException forbidden(String message) {
    return new OwnershipException(message);
  }

  @Override
  public void describeRefs() {
    RefAnatomy.registerAll();
  }

  @Override
  public RuntimeException postCommit(RuntimeException original, @Nullable Object result) {
    PostCommitException renamed =
        new PostCommitException(requireNonNull(original.getCause()), result);
    Arrays.stream(original.getSuppressed()).forEach(renamed::addSuppressed);
    return renamed;
  }

  @Override
  public void wakeWithin(Transaction tx, long nanos) {
    Call.of(tx).wakeWithin(System.nanoTime(), nanos);
  }

  @Override
  public void ignoreLimits(Transaction tx) {
    Call.of(tx).ignoreLimits();
  }
}
