package dev.opaline.stm.sync;

import static dev.opaline.stm.Stm.atomic;

import dev.opaline.stm.TInt;
import dev.opaline.stm.engine.Transaction;
import dev.opaline.stm.model.Scenarios;
import org.junit.jupiter.api.Test;

/** Model checking of the synchronizers, a protected object and a channel. */
public class SyncLincheckTest {
  private final TSemaphore semaphore = new TSemaphore(1);
  private final TLatch latch = new TLatch(1);
  private final TPromise<String> promise = new TPromise<>();
  private final TInt count = new TInt();
  private final ProtectedObject object = new ProtectedObject();
  private final ProtectedObject.Entry take = object.entry(() -> count.get() > 0);
  private final Channel<String> channel = Channel.moving();
  private final TBarrier barrier = new TBarrier(1, () -> count.set(count.get() + 10));

  /** Lincheck instruments only the classes that it can reach from here. */
  @SuppressWarnings("unused")
  private final Transaction descriptor = Transaction.acquire();

  public boolean acquire() {
    return semaphore.tryAcquire();
  }

  public boolean finish() {
    return atomic(
        () -> {
          latch.countDown();
          return promise.complete("done");
        });
  }

  public String progress() {
    return atomic(() -> latch.getCount() + " " + promise.isDone());
  }

  /** The action is two transactions, which only the barrier keeps apart from another round's. */
  public void trip() throws Exception {
    barrier.await();
  }

  public void put() {
    object.procedure(() -> count.set(count.get() + 1));
  }

  public void putAndTake() {
    put();
    take.call(() -> count.set(count.get() - 1));
  }

  public int count() {
    return object.function(count::get);
  }

  public boolean send() {
    try {
      channel.send("m");
      return true;
    } catch (ChannelClosedException e) {
      return false;
    }
  }

  public void close() {
    channel.close();
  }

  public String receive() {
    try {
      return channel.tryReceive();
    } catch (ChannelClosedException e) {
      return "closed";
    }
  }

  @Test
  void everyCallIsOneStep() {
    send(); // so that the classes are initialized outside the model
    new Scenarios(getClass(), "count receive")
        .race("acquire", "acquire")
        .race("finish", "progress finish")
        .race("trip", "trip")
        .race("put", "putAndTake")
        .race("put", "count")
        .race("send", "close receive")
        .check();
  }
}
