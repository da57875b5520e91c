package dev.opaline.stm.engine;

import static java.util.Objects.requireNonNull;

import org.jspecify.annotations.Nullable;

/**
 * The woven objects and arrays that one attempt, or one static initializer, has made. No other
 * thread knows them yet, so some writes to them go straight to memory:
 *
 * <ul>
 *   <li>those of a constructor, and of all that it calls, which are to outlast a rollback;
 *   <li>those of a block to an array that it has made, which it may hand to code that is not woven;
 *   <li>those of an initializer to its arrays. Even an older snapshot sees all that it leaves.
 * </ul>
 *
 * <p>A nested block that began later always logs its writes, since it may be undone alone.
 */
public final class AllocationLog extends Descriptor.Resource {
  private static final long NO_CONSTRUCTOR = 0;

  /** Where something was made. */
  public static final class Origin {
    private final AllocationLog log;
    private final long blocksBegun;
    private final long construction;

    private Origin(AllocationLog log, long blocksBegun, long construction) {
      this.log = log;
      this.blocksBegun = blocksBegun;
      this.construction = construction;
    }

    public boolean belongsTo(Transaction tx) {
      return log == ifAny(tx);
    }

    public boolean isIn(AllocationLog other) {
      return log == other;
    }

    /** Whether the calling thread is still running the initializer that made it. */
    boolean isInitializing() {
      return log.outermost.initializer == Thread.currentThread();
    }

    /** Whether the attempt that it belongs to writes in place. */
    public boolean isOpen(Transaction tx, boolean array) {
      boolean unfinished =
          construction == NO_CONSTRUCTOR ? array : construction == log.construction();
      return unfinished && tx.writes.trail.wasOpenAt(blocksBegun);
    }
  }

  /** That of the initializer which runs the attempt, if one does, and otherwise this one. */
  private AllocationLog outermost = this;

  private @Nullable Thread initializer;
  private @Nullable Origin latest;
  private @Nullable Transaction attempt;
  private @Nullable NewArrays<Origin> arrays;

  /** How many constructors are running, and how many outermost ones have begun. */
  private int constructors;

  private long constructions;

  /** The outermost constructor is calling another, which carries on with its construction. */
  private boolean delegating;

  /** How long the redo log was when the outermost constructor began. */
  private int logged;

  private AllocationLog(@Nullable Thread initializer) {
    this.initializer = initializer;
  }

  public static AllocationLog of(Transaction tx) {
    AllocationLog log = ifAny(tx);
    if (log == null) {
      log = tx.releaseAtEnd(new AllocationLog(null));
      log.attempt = tx;
      tx.setAllocations(log);
    }
    return log;
  }

  /** The attempt's log, if it has made any woven object or array. */
  public static @Nullable AllocationLog ifAny(Transaction tx) {
    return (AllocationLog) tx.allocations();
  }

  /** From now on, all that the attempt has made so far counts as known to other threads. */
  static void publishAll(Transaction tx) {
    AllocationLog log = ifAny(tx);
    if (log != null) {
      log.release();
      tx.forget(log);
    }
  }

  public static AllocationLog forInitializer() {
    return new AllocationLog(Thread.currentThread());
  }

  public void runsWithin(AllocationLog ofInitializer) {
    outermost = ofInitializer;
  }

  /** The place for what is made now; {@code tx} is null for an initializer. */
  public Origin origin(@Nullable Transaction tx) {
    long begun = tx == null ? 0 : tx.writes.trail.begun();
    if (latest == null || latest.blocksBegun != begun || latest.construction != construction()) {
      latest = new Origin(this, begun, construction());
    }
    return latest;
  }

  private long construction() {
    return constructors == 0 ? NO_CONSTRUCTOR : constructions;
  }

  public void enterConstructor(Transaction tx) {
    if (constructors++ == 0 && !delegating) {
      constructions++;
      tx.writes.mergeRepeats();
      logged = tx.writes.size();
    }
    delegating = false;
  }

  /** No handler may cover a call of {@code super(...)}, so a constructor steps out for that. */
  public void beforeSuper() {
    delegating = constructors == 1;
    constructors = Math.max(0, constructors - 1);
  }

  public void afterSuper() {
    delegating = false;
    constructors++;
  }

  public void leaveConstructor(Transaction tx) {
    if (constructors == 1) {
      for (int i = logged; i < tx.writes.size(); i++) {
        keepIfNew(tx.writes.get(i));
      }
    }
    constructors = Math.max(0, constructors - 1);
  }

  /** Stores what a constructor's own blocks have written to the objects that it made. */
  private void keepIfNew(Write write) {
    Origin origin = write.cell instanceof ObjectCell cell ? cell.origin() : null;
    if (origin != null
        && origin.log == this
        && origin.construction == constructions
        && write.slots != null
        && write.index >= 0) {
      write.slots.store(requireNonNull(write.target), write.index, write.bits, write.ref);
      write.bits = write.ref == Slots.ADD ? 0 : write.bits;
    }
  }

  public void addArray(Object array, @Nullable Transaction tx) {
    if (arrays == null) {
      arrays = new NewArrays<>();
    }
    arrays.put(array, origin(tx));
  }

  /** Whether the attempt has made the array, and has not logged a write to it. */
  public static boolean isPrivate(Transaction tx, Object array) {
    AllocationLog log = ifAny(tx);
    boolean isPrivate = log != null && log.originOf(array) != null;
    if (isPrivate) {
      tx.recentArrays().add(array, RecentArrays.NONE, 0);
    }
    return isPrivate;
  }

  public @Nullable Origin originOf(Object array) {
    return arrays == null ? null : arrays.get(array);
  }

  /** From now on the array's writes are logged, and its cell says where it was made. */
  public void handOver(Object array, ObjectCell cell) {
    requireNonNull(attempt).forgetRecentArrays();
    cell.setOrigin(requireNonNull(arrays).remove(array));
  }

  /** The cells that were made here keep this object alive, so it must keep nothing else. */
  @Override
  public void release() {
    if (attempt != null) {
      attempt.forgetRecentArrays();
      attempt.setAllocations(null);
    }
    attempt = null;
    initializer = null;
    arrays = null;
  }
}
