package dev.opaline.benchmarks.peers;

import scala.Function1;
import scala.concurrent.stm.InTxn;
import scala.concurrent.stm.Ref;
import scala.concurrent.stm.Ref$;
import scala.concurrent.stm.TxnExecutor;
import scala.concurrent.stm.TxnUnknown$;

/** ScalaSTM's native API, called as the Scala compiler would call it. */
public final class ScalaStm {
  private static final TxnExecutor ATOMIC = TxnExecutor.defaultAtomic();

  private ScalaStm() {}

  public static <R> R atomic(Function1<InTxn, R> block) {
    return ATOMIC.apply(block, TxnUnknown$.MODULE$);
  }

  /** Returns refs that store a primitive {@code long}; Scala erases their type to Object. */
  public static Ref<Object>[] longRefs(int count, long value) {
    @SuppressWarnings("unchecked") // Java cannot make an array of a generic type
    Ref<Object>[] refs = (Ref<Object>[]) new Ref<?>[count];
    for (int i = 0; i < count; i++) {
      refs[i] = Ref$.MODULE$.apply(value);
    }
    return refs;
  }

  public static long get(Ref<Object> ref, InTxn txn) {
    return (Long) ref.get(txn);
  }

  /** One access to the ref, where a get and a set would be two. */
  public static void add(Ref<Object> ref, long delta, InTxn txn) {
    ref.transform(value -> (Long) value + delta, txn);
  }
}
