package dev.opaline.stm;

import com.fasterxml.jackson.annotation.JsonCreator;
import com.fasterxml.jackson.annotation.JsonValue;
import dev.opaline.stm.engine.Cell;
import dev.opaline.stm.engine.CellGroup;
import dev.opaline.stm.engine.StripedSum;
import dev.opaline.stm.engine.Transaction;
import java.io.Serializable;
import java.util.List;

/**
 * A transactional sum that many threads add to. An {@code add} never conflicts with another, or
 * waits for it, whichever way the two blocks run, and different threads mostly add to different
 * cache lines. In return, {@link #sum} reads several cells where a {@link TLong} reads one.
 *
 * <p>Java's serialization and Jackson write its value, and not its name.
 */
@SuppressWarnings("serial") // its SerialCells are written instead
public final class TCounter implements Serializable {
  private static final long serialVersionUID = 1L;

  private final CellGroup group = new CellGroup();
  private final StripedSum sum;

  /** Starts at 0. */
  public TCounter() {
    this(0);
  }

  /** Starts at {@code initial}. */
  @JsonCreator
  public TCounter(long initial) {
    group.setSubject(this);
    sum = new StripedSum(group, initial);
  }

  /** Gives this counter a name for {@code toString}, exceptions and events, and returns it. */
  public TCounter named(String name) {
    group.setName(name);
    return this;
  }

  /** Adds {@code delta}, wrapping around on overflow. */
  public void add(long delta) {
    RefOperations.add(sum.stripe(), delta);
  }

  /** Returns the exact sum. A block that calls this conflicts with every {@code add}. */
  @JsonValue
  public long sum() {
    Transaction tx = Transaction.running();
    return tx == null ? RefOperations.computeAlone(this::sum) : sum.read(tx);
  }

  List<Cell> cells() {
    return sum.cells();
  }

  /** Outside a block it never waits, and shows only an estimate while others add. */
  @Override
  public String toString() {
    Object content = Transaction.runningOrNull() != null ? sum() : sum.estimate();
    return Labels.show(this, group.name(), Labels.unlessOwned(sum.stripe(), content));
  }

  private Object writeReplace() {
    return new SerialCells(sum());
  }
}
