package dev.opaline.examples.lee;

import static dev.opaline.stm.Stm.atomic;

import dev.opaline.stm.TLongArray;
import java.util.function.Function;

/** A grid in transactional memory: routes that keep apart are laid in parallel. */
public final class OpalineGrid implements Grid, Grid.View {
  private final TLongArray depths;

  public OpalineGrid(int cells) {
    depths = new TLongArray(cells);
  }

  @Override
  public <R> R atomically(Function<View, R> work) {
    return atomic(() -> work.apply(this));
  }

  /** Outside a block each read is a transaction of its own. */
  @Override
  public <R> R survey(Function<View, R> search) {
    return search.apply(this);
  }

  @Override
  public long depth(int cell) {
    return depths.get(cell);
  }

  @Override
  public void deepen(int cell) {
    depths.add(cell, 1);
  }

  @Override
  public long finalDepth(int cell) {
    return depths.get(cell);
  }
}
