package dev.opaline.stm.torture;

import static dev.opaline.stm.Stm.atomic;
import static dev.opaline.stm.Stm.defer;
import static dev.opaline.stm.Stm.irrevocable;
import static dev.opaline.stm.Stm.locking;
import static org.assertj.core.api.Assertions.assertThat;

import dev.opaline.stm.Access;
import dev.opaline.stm.Block;
import dev.opaline.stm.DeadlockException;
import dev.opaline.stm.Hold;
import dev.opaline.stm.Interference;
import dev.opaline.stm.TransactionInterruptedException;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import java.util.SplittableRandom;

/**
 * One thread's lone calls on a small collection, its blocks that empty it again, and the record of
 * the items that went in and came out.
 */
final class Mover {
  private final Bag bag;
  private final List<Long> added = new ArrayList<>();
  private final List<Long> removed = new ArrayList<>();
  private long next;

  /** What the latest attempt of the running block has removed. */
  private List<Long> swept = List.of();

  /** Movers of one bag have different numbers, which keep their items apart. */
  Mover(Bag bag, int number) {
    this.bag = bag;
    next = number * 1_000_000_000L;
  }

  /** Each item that went in has come out once, or is still there. */
  static void check(Bag bag, List<Mover> movers) {
    String kind = bag.object().getClass().getSimpleName();
    List<Long> found = new ArrayList<>(bag.items());
    assertThat(bag.items().size()).as("size of a %s", kind).isEqualTo(found.size());
    Set<Long> missing = new HashSet<>();
    for (Mover mover : movers) {
      missing.addAll(mover.added);
      found.addAll(mover.removed);
    }
    found.removeIf(missing::remove);
    assertThat(missing).as("items that a %s has lost", kind).isEmpty();
    assertThat(found).as("items that a %s has duplicated", kind).isEmpty();
  }

  void call(SplittableRandom random) {
    switch (random.nextInt(16)) {
      case 0, 1 -> sweep(random);
      case 2, 3, 4 -> {
        Long item = bag.remover().apply(next - random.nextInt(1, 4));
        if (item != null) {
          removed.add(item);
        }
      }
      default -> {
        bag.adder().accept(next);
        added.add(next++);
      }
    }
    if (random.nextInt(40) == 0) {
      Thread.interrupted(); // until then, calls have had to wait with the flag set
    }
  }

  /** Clears the bag if it has grown enough, and may put a few items back. */
  private void sweep(SplittableRandom random) {
    int least = random.nextInt(15, 120);
    int kept = random.nextBoolean() ? 0 : random.nextInt(4);
    try {
      run(
          random.nextInt(8),
          () -> {
            swept = List.of();
            if (bag.items().size() >= least) {
              List<Long> all = new ArrayList<>(bag.items());
              bag.items().clear();
              all.subList(0, kept).forEach(bag.adder());
              swept = all.subList(kept, all.size());
            }
          });
      removed.addAll(swept);
    } catch (DeadlockException | TransactionInterruptedException e) {
      // Nothing was committed, so nothing came out.
    }
  }

  private void run(int way, Block<RuntimeException> block) {
    switch (way) {
      case 0 -> atomic(block);
      case 1 -> Interference.capturing(block);
      case 2 -> irrevocable(block);
      case 3 ->
          atomic(
              () -> {
                block.run();
                defer(() -> {});
              });
      case 4 -> {
        Hold hold = Access.take(bag.object());
        try {
          atomic(block);
        } finally {
          hold.release();
        }
      }
      default -> locking(block);
    }
  }
}
