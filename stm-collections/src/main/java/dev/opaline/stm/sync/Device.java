package dev.opaline.stm.sync;

import dev.opaline.stm.Computation;
import dev.opaline.stm.Stm;
import dev.opaline.stm.TBoolean;
import dev.opaline.stm.engine.Arguments;
import dev.opaline.stm.engine.Transaction;
import dev.opaline.stm.graph.Leaf;
import org.jspecify.annotations.Nullable;

/**
 * Lets {@code locking} blocks share an object that is not transactional, such as a stream. What is
 * done to it is never undone.
 *
 * @param <T> the type of the object
 */
@SuppressWarnings("exports") // the interface is a mark without members
public final class Device<T> implements Leaf {
  /** One use of the object that returns nothing. */
  @FunctionalInterface
  public interface Operation<T, X extends Exception> {
    /** Uses it. */
    void accept(T device) throws X;
  }

  /** One use of the object that returns a value. */
  @FunctionalInterface
  public interface Query<T, R extends @Nullable Object, X extends Exception> {
    /** Uses it. */
    R apply(T device) throws X;
  }

  private final T device;
  private final TBoolean lock = new TBoolean();

  /** From now on, use {@code device} only through this wrapper. */
  public Device(T device) {
    this.device = Arguments.present(device, "device");
    lock.named(device.getClass().getSimpleName() + " in " + super.toString());
  }

  /**
   * <em>Reserved</em> use: returns the object, which no other task can use until this one ends.
   *
   * @throws IllegalStateException outside a {@code locking} or irrevocable block
   */
  public T reserve() {
    Transaction tx = Transaction.running();
    if (tx == null || !tx.runsOnce()) {
      throw new IllegalStateException(
          "A device was used outside a locking block, where nothing would keep others away or the block could run again; use it inside locking(() -> ...)");
    }
    tx.requireWritable();
    tx.captureForUpdate(lock);
    return device;
  }

  /**
   * <em>Fair</em> use: one operation, as a subtask, so other tasks may use the object before and
   * after. Outside a block it is a task of its own.
   */
  public <X extends Exception> void run(Operation<? super T, X> operation) throws X {
    Arguments.present(operation, "operation");
    call(
        each -> {
          operation.accept(each);
          return true;
        });
  }

  /** Like {@link #run}, and returns what the query returned. */
  public <R extends @Nullable Object, X extends Exception> R call(Query<? super T, R, X> query)
      throws X {
    Arguments.present(query, "query");
    Computation<R, X> use = () -> query.apply(reserve());
    Transaction tx = Transaction.running();
    return tx != null && tx.runsOnce() ? Stm.subtask(use) : Stm.locking(use);
  }
}
