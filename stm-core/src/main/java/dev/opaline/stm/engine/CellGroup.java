package dev.opaline.stm.engine;

import org.jspecify.annotations.Nullable;

/** An object that is made of many cells, such as a collection. Its cells show under its name. */
public final class CellGroup {
  private Object subject = this;
  private volatile @Nullable String name;

  /**
   * The cell that every operation reads or writes, if there is one. So a hold on it, or its owner,
   * covers all the others.
   */
  private @Nullable RefCell root;

  /** Stands for the right to change the group, among blocks that run once. */
  private final Cell turn = new Ref(null);

  /** The object that users know. */
  public Object subject() {
    return subject;
  }

  /** Called as soon as the subject's constructor can. */
  public void setSubject(Object known) {
    subject = known;
  }

  public @Nullable String name() {
    return name;
  }

  public void setName(String given) {
    name = Arguments.present(given, "name");
  }

  public @Nullable RefCell root() {
    return root;
  }

  public RefCell newRoot(Object value) {
    RefCell made = new Ref(value);
    root = made;
    return made;
  }

  /**
   * Comes before a change that first reads what it then writes. Blocks that run once queue up here,
   * where they would otherwise deadlock over the upgrade. A thread that holds the root does not,
   * since one that waits for it may have the turn.
   */
  public void beforeChange(Transaction tx) {
    if (tx.runsOnce() && !Captures.isGuardedHere(turn.root())) {
      tx.captureForUpdate(turn);
    }
  }

  /** A reference within the group. */
  public class Ref extends RefCell implements Names.Part {
    public Ref(@Nullable Object value) {
      super(value);
    }

    @Override
    final Cell root() {
      return root == null ? this : root;
    }

    @Override
    final boolean hasParts() {
      return root == this;
    }

    @Override
    public final Object subject() {
      return subject;
    }

    @Override
    public final @Nullable String name() {
      return name;
    }
  }

  /** A number within the group, padded so that two of them share no cache line. */
  @SuppressWarnings("unused") // the padding
  public final class Count extends LongCell implements Names.Part {
    private final boolean sharesAdds;
    private long p1, p2, p3, p4, p5, p6;

    /** Holds the value; {@code sharesAdds} if blocks that only add to it are not to meet. */
    public Count(long value, boolean sharesAdds) {
      super(value);
      this.sharesAdds = sharesAdds;
    }

    @Override
    Cell root() {
      return root == null ? this : root;
    }

    @Override
    boolean sharesAdds() {
      return sharesAdds;
    }

    @Override
    public Object subject() {
      return subject;
    }

    @Override
    public @Nullable String name() {
      return name;
    }
  }
}
