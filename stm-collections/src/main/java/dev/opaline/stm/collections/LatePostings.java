package dev.opaline.stm.collections;

import static java.util.Objects.requireNonNull;

import dev.opaline.stm.engine.CellGroup;
import dev.opaline.stm.engine.LateWrites;
import dev.opaline.stm.engine.Transaction;
import org.jspecify.annotations.Nullable;

/** An index whose structure many entries share, so that its changes are put off. */
abstract class LatePostings extends LateWrites<LatePostings.Change> implements Postings {
  /** An addition or a removal. */
  record Change(Posting posting, boolean adds) {}

  final CellGroup group;

  LatePostings(CellGroup group) {
    super(requireNonNull(group.root()));
    this.group = group;
  }

  @Override
  public final @Nullable Posting add(Transaction tx, Posting posting) {
    putOff(tx, new Change(posting, true));
    return null;
  }

  @Override
  public final void remove(Transaction tx, Posting posting) {
    putOff(tx, new Change(posting, false));
  }
}
