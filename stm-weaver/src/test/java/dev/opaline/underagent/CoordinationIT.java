package dev.opaline.underagent;

import static dev.opaline.stm.Stm.atomic;
import static dev.opaline.stm.Stm.locking;
import static dev.opaline.stm.Stm.subtask;
import static dev.opaline.stm.Threads.elsewhere;
import static dev.opaline.stm.Threads.isParked;
import static dev.opaline.stm.Threads.spawn;
import static dev.opaline.stm.Threads.untilTrue;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.opaline.stm.Access;
import dev.opaline.stm.Block;
import dev.opaline.stm.Hold;
import dev.opaline.stm.OwnershipException;
import dev.opaline.stm.Threads.Task;
import dev.opaline.stm.annotations.Transactional;
import java.util.List;
import java.util.Map;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.function.Consumer;
import org.apache.commons.collections4.list.TreeList;
import org.apache.commons.collections4.map.HashedMap;
import org.junit.jupiter.api.Test;

/** Holds, locking blocks and channels on woven objects. */
@SuppressWarnings("try") // a hold works by being there
class CoordinationIT {
  /** Both threads check before either acts, if they can. Returns how many found the key absent. */
  private static int claim(Map<String, Integer> map, boolean held) {
    AtomicInteger winners = new AtomicInteger();
    Runnable[] second = new Runnable[1];
    Consumer<Runnable> checkThenAct =
        between -> {
          try (Hold hold = held ? Access.takeGraph(map) : null) {
            if (!map.containsKey("job")) {
              between.run();
              map.put("job", winners.incrementAndGet());
            }
          }
        };
    checkThenAct.accept(
        () -> {
          Task<Void> other = spawn(() -> checkThenAct.accept(() -> {}));
          untilTrue(() -> other.future().isDone() || isParked(other.thread()));
          second[0] = other::join;
        });
    second[0].run();
    return winners.get();
  }

  @Test
  void aHoldInTheCallerFixesACheckThenActRaceInALibraryClass() {
    assertThat(claim(new HashedMap<>(), false)).isEqualTo(2);
    assertThat(claim(new HashedMap<>(), true)).isOne();
  }

  @Test
  void aHoldStopsCodeThatKnowsNothingOfIt() {
    Map<String, Integer> map = new HashedMap<>();
    Task<Integer> reader;
    try (Hold hold = Access.take(map)) {
      reader = spawn(() -> map.get("job")).parked();
      map.put("job", 1);
    }
    assertThat(reader.join()).isOne();
  }

  @Transactional(exclusive = true)
  static class Tally {
    long count;
  }

  @Test
  void anExclusiveClassIsCapturedForWritingAtItsFirstRead() {
    Tally tally = new Tally();
    Task<Void> other =
        locking(
            () -> {
              long seen = tally.count;
              Task<Void> task =
                  spawn(
                          () ->
                              locking(
                                  () -> {
                                    assertThat(tally.count).isOne();
                                    tally.count *= 10;
                                  }))
                      .parked();
              tally.count = seen + 1;
              return task;
            });
    other.join();
    assertThat(tally.count).isEqualTo(10);
  }

  @Test
  void aSubtaskSeesAndJoinsItsParentsFields() {
    Account held = new Account(1);
    Account free = new Account(0);
    locking(
        () -> {
          held.balance += 2;
          held.note = "a";
          subtask(
              () -> {
                held.balance += 4;
                held.note += "b";
                free.balance = held.balance;
              });
          assertThat(elsewhere(() -> held.balance + " " + free.balance)).isEqualTo("1 7");
        });
    assertThat(held.balance + held.note).isEqualTo("7ab");
  }

  @Test
  @SuppressWarnings("ReturnValueIgnored") // what counts is whether the access is allowed
  void ownersAndCopiesCoverFieldsAndArrays() {
    List<Account> list = new TreeList<>(List.of(new Account(5)));
    LifecycleIT.Bag bag = new LifecycleIT.Bag(1, 2);
    int[] items = bag.items;
    List<Object> copies =
        atomic(
            () -> {
              bag.items[0] = 9;
              list.get(0).balance++;
              return Access.copyGraph(List.of(list, bag));
            });
    Access.ownGraph(List.of(list, bag));
    bag.add(3);
    for (Block<?> access :
        List.<Block<?>>of(
            list::size, () -> bag.size++, () -> items[0]++, () -> atomic(() -> items[1] = 0))) {
      assertThatThrownBy(() -> elsewhere(access)).isInstanceOf(OwnershipException.class);
    }
    assertThat(
            elsewhere(
                () -> ((Account) ((List<?>) copies.get(0)).get(0)).balance + " " + copies.get(1)))
        .isEqualTo("6 [9, 2]");
  }
}
