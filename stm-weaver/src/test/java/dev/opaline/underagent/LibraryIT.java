package dev.opaline.underagent;

import static dev.opaline.stm.Stm.atomic;
import static dev.opaline.stm.Stm.snapshot;
import static dev.opaline.stm.Threads.inParallel;
import static dev.opaline.underagent.Blocks.undone;
import static org.assertj.core.api.Assertions.assertThat;

import dev.opaline.stm.Block;
import dev.opaline.stm.Stm;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.SplittableRandom;
import java.util.function.ObjIntConsumer;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import org.apache.commons.collections4.bidimap.TreeBidiMap;
import org.apache.commons.collections4.list.TreeList;
import org.apache.commons.collections4.map.HashedMap;
import org.apache.commons.collections4.map.LRUMap;
import org.apache.commons.collections4.queue.CircularFifoQueue;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;

/** Commons Collections, as the agent's {@code include} makes it. */
class LibraryIT {
  private static void change(List<Integer> list, int key) {
    if (key % 3 == 0 && !list.isEmpty()) {
      list.remove(key % list.size());
    } else {
      list.add(key % (list.size() + 1), key);
    }
  }

  private static void change(Map<Integer, Integer> map, int key) {
    if (map.remove(key) == null) {
      map.put(key, -key);
    }
  }

  /** Random blocks, a third of them undone, beside a model that gets only those that commit. */
  private static <C> void rollsBackExactly(C woven, C model, ObjIntConsumer<C> change) {
    SplittableRandom random = new SplittableRandom(7);
    for (int round = 0; round < 600; round++) {
      List<Integer> keys = random.ints(random.nextInt(40), 0, 300).boxed().toList();
      String before = woven.toString();
      if (round % 3 == 0) {
        undone(() -> keys.forEach(key -> change.accept(woven, key)));
        assertThat(woven).hasToString(before);
      } else {
        atomic(
            () -> {
              keys.forEach(key -> change.accept(woven, key));
              undone(() -> keys.forEach(key -> change.accept(woven, key + 1)));
            });
        keys.forEach(key -> change.accept(model, key));
      }
      assertThat(woven).isEqualTo(model);
    }
  }

  @Test
  @Tag("slow")
  void collectionsRollBackExactly() {
    Stm.requireWoven(TreeList.class, HashedMap.class, TreeBidiMap.class);
    LibraryIT.<List<Integer>>rollsBackExactly(
        new TreeList<>(), new ArrayList<>(), LibraryIT::change);
    LibraryIT.<Map<Integer, Integer>>rollsBackExactly(
        new HashedMap<>(), new HashMap<>(), LibraryIT::change);
    LibraryIT.<Map<Integer, Integer>>rollsBackExactly(
        new TreeBidiMap<>(), new HashMap<>(), LibraryIT::change);
    LibraryIT.<Map<Integer, Integer>>rollsBackExactly(
        new LRUMap<>(400), new HashMap<>(), LibraryIT::change);
  }

  @Test
  void copiesMadeInABlockThatIsUndoneAreWhole() {
    Map<Integer, Integer> source =
        IntStream.range(0, 100).boxed().collect(Collectors.toMap(i -> i * 16, i -> i));
    HashedMap<Integer, Integer> original = new HashedMap<>(source);
    List<Object> made = new ArrayList<>();
    undone(
        () -> {
          made.addAll(
              List.of(
                  new HashedMap<>(source),
                  new TreeBidiMap<>(source),
                  new TreeList<>(source.values())));
          original.remove(0);
          assertThat(original.clone()).hasSize(99).doesNotContainKey(0);
          assertThat(new CircularFifoQueue<>(source.values())).hasSize(100);
        });
    assertThat(made).containsExactly(source, source, List.copyOf(source.values()));
    assertThat(original).isEqualTo(source);
  }

  @Test
  void threeCollectionsStayInStepUnderConcurrentBlocks() {
    List<Integer> list = new TreeList<>();
    Map<Integer, Integer> hashed = new HashedMap<>(2);
    TreeBidiMap<Integer, Integer> tree = new TreeBidiMap<>();
    Block<RuntimeException> check =
        () -> {
          assertThat(list).hasSize(hashed.size()).hasSize(tree.size());
          for (Integer key : list) {
            assertThat(tree.getKey(hashed.get(key))).isEqualTo(key);
          }
        };
    inParallel(
        4,
        thread -> {
          SplittableRandom random = new SplittableRandom(thread);
          for (int i = 0; i < 3_000; i++) {
            Integer key = random.nextInt(64);
            atomic(
                () -> {
                  if (!list.remove(key)) {
                    list.add(key % (list.size() + 1), key);
                  }
                  change(hashed, key);
                  change(tree, key);
                });
            if (i % 50 == 0) {
              snapshot(check);
              atomic(check);
            }
          }
        });
    check.execute();
    assertThat(list).isNotEmpty().doesNotHaveDuplicates();
  }
}
