package dev.opaline.stm.engine;

import org.jspecify.annotations.Nullable;

/**
 * Sets the calling thread's attempt aside. Until {@link #resume}, the thread is outside any block,
 * and may run others. The attempt keeps its captures, which do not stop its own thread.
 */
public final class Suspension {
  /** Of no attempt. */
  public static final Suspension NONE = new Suspension(null, 0);

  private final @Nullable Transaction suspended;

  /** For a capturing attempt that could run again, a time that covers all it has read; or 0. */
  private final long readsAsOf;

  private Suspension(@Nullable Transaction suspended, long readsAsOf) {
    this.suspended = suspended;
    this.readsAsOf = readsAsOf;
  }

  public static Suspension begin() {
    Transaction tx = (Transaction) Descriptors.peek();
    if (tx == null || tx.phase < Descriptor.RUNNING) {
      return NONE;
    }
    Headroom.check();
    boolean checks = tx.phase == Descriptor.RUNNING && tx.isCapturing() && !tx.runsOnce();
    Suspension suspension = new Suspension(tx, checks ? Clock.tick() : 0);
    Descriptors.setAside(tx, Transaction.FACTORY);
    return suspension;
  }

  /** It throws no signal: an attempt whose reads were changed meanwhile fails at its next step. */
  public void resume() {
    if (suspended != null) {
      Descriptors.putBack(suspended);
      Cell changed = readsAsOf == 0 ? null : suspended.reads.firstChanged(readsAsOf);
      suspended.succeeded(changed == null ? null : suspended.blame(changed, Signal.CONFLICT));
    }
  }
}
