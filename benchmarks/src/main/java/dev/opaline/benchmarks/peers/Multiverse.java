package dev.opaline.benchmarks.peers;

import org.multiverse.api.TxnExecutor;
import org.multiverse.api.TxnFactoryBuilder;
import org.multiverse.stms.gamma.GammaStm;

/** Multiverse at its default isolation, which allows write skew, and without a retry limit. */
public final class Multiverse {
  public static final GammaStm STM = new GammaStm();

  private Multiverse() {}

  /** An executor learns the cheapest kind of transaction that fits, so give each block its own. */
  public static TxnExecutor newExecutor() {
    return builder().newTxnExecutor();
  }

  public static TxnExecutor newReadOnlyExecutor() {
    return builder().setReadonly(true).newTxnExecutor();
  }

  /** Without dirty checks, speculation can stay with lean transactions over object refs. */
  private static TxnFactoryBuilder builder() {
    return STM.newTxnFactoryBuilder()
        .setSpeculative(true)
        .setDirtyCheckEnabled(false)
        .setBlockingAllowed(false)
        .setMaxRetries(Integer.MAX_VALUE);
  }
}
