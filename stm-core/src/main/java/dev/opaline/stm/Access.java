package dev.opaline.stm;

import dev.opaline.stm.engine.Arguments;
import dev.opaline.stm.engine.BlockRunner;
import dev.opaline.stm.engine.Cell;
import dev.opaline.stm.engine.Ownership;
import dev.opaline.stm.engine.Ownership.Permit;
import dev.opaline.stm.graph.Copier;
import dev.opaline.stm.graph.Graphs;
import java.util.List;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/**
 * Sole use and ownership of transactional objects: refs, collections, woven objects, and arrays as
 * woven code sees them. The code that is kept out needs to know nothing of either.
 *
 * <pre>{@code
 * try (var hold = Access.take(cache)) {
 *   if (!cache.containsKey(key)) cache.put(key, load(key));
 * }
 * }</pre>
 *
 * <p>An object's <em>graph</em> is all that it reaches through refs, collections, arrays and
 * fields, and through the JDK's collections. The walk stops at a {@code @NotTransactional} field,
 * at a lambda, at a channel or other synchronizer, and at any other class of the JDK.
 */
public final class Access {
  static {
    Runner.ensureInstalled();
    RefAnatomy.registerAll();
  }

  private Access() {}

  /**
   * Gives the calling thread sole use of the object until it releases the result. Every other
   * thread's read or write of it waits, except in a {@code snapshot}. Holds are re-entrant, and
   * ignore interrupts. A hold is no transaction: what is written under it is never undone.
   *
   * @throws IllegalArgumentException if the object is not transactional
   * @throws IllegalStateException inside a block that may run again
   * @throws OwnershipException unless this thread may write the object
   * @throws DeadlockException if this thread is chosen to break a cycle of waits
   */
  public static Hold take(Object object) {
    if (object instanceof Cell cell) {
      return Hold.of(cell);
    }
    List<Cell> cells = Graphs.cellsOf(object);
    return cells.size() == 1 ? Hold.of(cells.get(0)) : Hold.ofAll(cells::forEach);
  }

  /**
   * Like {@link #take}, for every transactional object in the graph as it is then. Outside a block,
   * calls on graphs that overlap do not deadlock with each other.
   *
   * @throws IllegalArgumentException if there is nothing transactional in it
   */
  public static Hold takeGraph(Object root) {
    return Hold.ofAll(each -> Graphs.requireAny(Graphs.walk(root, each), root));
  }

  /**
   * Makes the calling thread the object's owner: any other's read or write of it then throws {@link
   * OwnershipException}. Like a write, this is part of the running block.
   *
   * @throws OwnershipException unless this thread may write the object
   */
  public static void own(Object object) {
    assign(() -> Graphs.cellsOf(object), new Permit(Thread.currentThread(), true), "own");
  }

  /** Like {@link #own}, for every transactional object in the graph. */
  public static void ownGraph(Object root) {
    assign(() -> Graphs.cellsIn(root), new Permit(Thread.currentThread(), true), "own");
  }

  /**
   * Leaves the object without an owner, so that every thread may read and write it.
   *
   * @throws OwnershipException unless this thread may write the object
   */
  public static void share(Object object) {
    assign(() -> Graphs.cellsOf(object), null, "share");
  }

  /** Like {@link #share}, for every transactional object in the graph. */
  public static void shareGraph(Object root) {
    assign(() -> Graphs.cellsIn(root), null, "share");
  }

  /**
   * Copies one consistent state of the graph, with its cycles and its shared parts. The copy has no
   * owner. No constructor runs but those of records; a JDK collection that cannot be cloned becomes
   * the ordinary modifiable one of its kind.
   *
   * @throws IllegalArgumentException if the graph has a part that cannot be copied, such as a view
   *     of a collection
   */
  public static <T> T copyGraph(T root) {
    Arguments.present(root, "object");
    return RefOperations.cast(BlockRunner.get().run(tx -> Copier.copy(root)));
  }

  private static void assign(Supplier<List<Cell>> cells, @Nullable Permit permit, String verb) {
    BlockRunner.get()
        .run(
            tx -> {
              Ownership.giveAway(tx, cells.get(), permit, verb);
              return true;
            });
  }
}
