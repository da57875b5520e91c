package dev.opaline.stm;

import dev.opaline.stm.engine.BlockRunner.DrivenNesting;
import dev.opaline.stm.engine.Transaction;

/** What {@link Nesting#run} does around a block, cut into steps. */
final class DrivenLevel implements DrivenNesting {
  private final Transaction tx;
  private final Effects effects;
  private final int firstEffect;
  private final int enclosing;
  private final int depth;
  private boolean ended;

  DrivenLevel(Transaction tx) {
    this.tx = tx;
    effects = Invocation.of(tx).effects();
    firstEffect = effects.size();
    enclosing = effects.openBlocks;
    depth = tx.openNested();
    effects.openBlock();
  }

  @Override
  @SuppressWarnings("ReferenceEquality") // the descriptor may have gone on to another attempt
  public boolean isOpen() {
    return !ended && Invocation.effectsOf(tx) == effects && tx.depth() >= depth;
  }

  @Override
  public void keep() {
    tx.keepNested(depth);
    end();
  }

  @Override
  public void undo() {
    if (isOpen()) {
      effects.undoFrom(firstEffect, tx);
      tx.undoNested(depth);
      end();
    }
  }

  private void end() {
    ended = true;
    effects.openBlocks = enclosing;
  }
}
