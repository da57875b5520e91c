package dev.opaline.stm.engine;

import static java.util.Objects.requireNonNull;

import java.util.IdentityHashMap;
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
public final class Nursery {
  private static final long NO_CONSTRUCTOR = 0;

  /** Where something was made. */
  public static final class Cradle {
    private final Nursery nursery;
    private final long blocksBegun;
    private final long construction;

    private Cradle(Nursery nursery, long blocksBegun, long construction) {
      this.nursery = nursery;
      this.blocksBegun = blocksBegun;
      this.construction = construction;
    }

    public boolean belongsTo(Transaction tx) {
      return nursery == tx.nursery;
    }

    /** Whether the calling thread is still running the initializer that made it. */
    public boolean isInitializing() {
      return nursery.outermost.initializer == Thread.currentThread();
    }

    /** Whether the attempt that it belongs to writes in place. */
    public boolean isOpen(Transaction tx, boolean array) {
      boolean unfinished =
          construction == NO_CONSTRUCTOR ? array : construction == nursery.construction();
      return unfinished && tx.writes.trail.wasOpenAt(blocksBegun);
    }
  }

  /** That of the initializer which runs the attempt, if one does, and otherwise this one. */
  private Nursery outermost = this;

  private @Nullable Thread initializer;
  private @Nullable Cradle latest;
  private @Nullable IdentityHashMap<Object, Cradle> arrays;

  /** How many constructors are running, and how many outermost ones have begun. */
  private int constructors;

  private long constructions;

  /** How long the redo log was when the outermost constructor began. */
  private int logged;

  private Nursery(@Nullable Thread initializer) {
    this.initializer = initializer;
  }

  public static Nursery of(Transaction tx) {
    if (tx.nursery == null) {
      tx.unusual = true;
      tx.nursery = new Nursery(null);
    }
    return tx.nursery;
  }

  public static Nursery forInitializer() {
    return new Nursery(Thread.currentThread());
  }

  public void runsWithin(Nursery ofInitializer) {
    outermost = ofInitializer;
  }

  /** The place for what is made now; {@code tx} is null for an initializer. */
  public Cradle cradle(@Nullable Transaction tx) {
    long begun = tx == null ? 0 : tx.writes.trail.begun;
    if (latest == null || latest.blocksBegun != begun || latest.construction != construction()) {
      latest = new Cradle(this, begun, construction());
    }
    return latest;
  }

  private long construction() {
    return constructors == 0 ? NO_CONSTRUCTOR : constructions;
  }

  public void enterConstructor(Transaction tx) {
    if (constructors++ == 0) {
      constructions++;
      tx.writes.mergeRepeats();
      logged = tx.writes.size;
    }
  }

  public void leaveConstructor(Transaction tx) {
    if (constructors == 1) {
      for (int i = logged; i < tx.writes.size; i++) {
        keepIfNew(tx.writes.entries[i]);
      }
    }
    constructors = Math.max(0, constructors - 1);
  }

  /** Stores what a constructor's own blocks have written to the objects that it made. */
  private void keepIfNew(Write write) {
    Cradle cradle = write.cell instanceof ObjectCell cell ? cell.cradle : null;
    if (cradle != null
        && cradle.nursery == this
        && cradle.construction == constructions
        && write.slots != null) {
      write.slots.store(requireNonNull(write.target), write.index, write.bits, write.ref);
      write.bits = write.ref == Slots.ADD ? 0 : write.bits;
    }
  }

  public void addArray(Object array, @Nullable Transaction tx) {
    if (arrays == null) {
      arrays = new IdentityHashMap<>();
    }
    arrays.put(array, cradle(tx));
  }

  public @Nullable Cradle cradleOf(Object array) {
    return arrays == null ? null : arrays.get(array);
  }

  /** From now on the array's writes are logged, and its cell says where it was made. */
  public void handOver(Object array, ObjectCell cell) {
    cell.cradle = requireNonNull(arrays).remove(array);
  }

  /** The cells that were made here keep this object alive, so it must keep nothing else. */
  public void close() {
    initializer = null;
    arrays = null;
  }
}
