package dev.opaline.stm.engine;

import org.jspecify.annotations.Nullable;

/** An object that is made of many cells, such as a collection. Its cells show under its name. */
public final class Whole {
  /** The object that users know; set as soon as its constructor can. */
  public Object subject = this;

  public volatile @Nullable String name;

  /**
   * The cell that every operation reads or writes, if there is one. So a hold on it, or its owner,
   * covers all the others.
   */
  public @Nullable RefCell root;

  /** Stands for the right to change the whole, among blocks that run once. */
  private final Cell turn = new Ref(null);

  /** Makes the {@link #root}. */
  public RefCell newRoot(Object value) {
    RefCell made = new Ref(value);
    root = made;
    return made;
  }

  /**
   * Comes before a change that first reads what it then writes. Blocks that run once queue up here,
   * where they would otherwise deadlock over the upgrade.
   */
  public void beforeChange(Transaction tx) {
    if (tx.runsOnce()
        && !Holding.isHeldHere(root)) { // one that waits for the holder may have the turn
      tx.captureForUpdate(turn);
    }
  }

  /** The cell whose permit, and whose holder, count for this one. */
  static Cell keeperOf(Cell cell) {
    Cell root =
        cell instanceof Ref ref
            ? ref.owner().root
            : cell instanceof Count count ? count.owner().root : null;
    return root == null ? cell : root;
  }

  static boolean isRoot(Cell cell) {
    return cell instanceof Ref ref && ref.owner().root == cell;
  }

  /** A reference within the whole. */
  public final class Ref extends RefCell implements Part {
    public Ref(@Nullable Object value) {
      super(value);
    }

    private Whole owner() {
      return Whole.this;
    }

    @Override
    public Object whole() {
      return subject;
    }

    @Override
    public @Nullable String name() {
      return name;
    }
  }

  /** A number within the whole, padded so that two of them share no cache line. */
  @SuppressWarnings("unused") // the padding
  public final class Count extends LongCell implements Part {
    private long p1, p2, p3, p4, p5, p6;

    public Count(long value) {
      super(value);
    }

    private Whole owner() {
      return Whole.this;
    }

    @Override
    public Object whole() {
      return subject;
    }

    @Override
    public @Nullable String name() {
      return name;
    }
  }
}
