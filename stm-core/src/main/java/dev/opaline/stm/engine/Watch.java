package dev.opaline.stm.engine;

import java.lang.invoke.MethodHandles;
import java.lang.invoke.VarHandle;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import org.jspecify.annotations.Nullable;

/** A wait for a {@link RetrySet} that takes no thread. It fires at most once. */
public abstract class Watch extends Cleanup implements Sleeper {
  private static final VarHandle FIRED =
      Handles.field(MethodHandles.lookup(), "fired", boolean.class);

  /** Those that nothing else would keep alive, since nothing else keeps their cells alive. */
  private static final Set<Watch> ROOTED = ConcurrentHashMap.newKeySet();

  private final RetrySet set;
  private volatile boolean fired;
  private boolean isRooted;

  @SuppressWarnings("this-escape") // the handle touches one field, and keeps no reference
  protected Watch(RetrySet set) {
    this.set = set;
    FIRED.compareAndSet(this, true, true); // links it now: waking must work on a full heap
  }

  /** Begins the wait of a call that this executor, or dispatcher of coroutines, runs. */
  public final void start(Object executor) {
    Headroom.expectExecutors();
    isRooted = set.hasFleetingCells();
    if (isRooted) {
      ROOTED.add(this);
    }

    if (!set.register(this, executor)) {
      wake();
    }
    set.expectProgress();
  }

  /** Called when the woken call has been handed to its executor, and has not begun to run. */
  protected final void expectProgress() {
    set.expectProgress();
  }

  public final boolean hasFired() {
    return fired;
  }

  /**
   * Has {@link #run} called; in the middle of an attempt, not before the thread can spare the time.
   */
  @Override
  public final void wake() {
    if (FIRED.compareAndSet(this, false, true)) {
      Transaction tx = (Transaction) Descriptors.peek();
      if (tx != null && tx.phase != Transaction.IDLE) {
        tx.afterEnd(this);
      } else {
        run();
      }
    }
  }

  @Override
  protected final Due due() {
    return Due.SOON;
  }

  /**
   * Leaves nothing registered. Called once, outside any block, after {@link #start}.
   *
   * @param goesOn whether the block is going to run now
   * @return then the call's places, if it has any
   */
  public final @Nullable Places stop(boolean goesOn) {
    fired = true;
    if (isRooted) {
      ROOTED.remove(this);
    }
    set.forget(this);
    Places places = goesOn ? set.takePlaces() : null;
    set.close();
    return places;
  }
}
