package dev.opaline.stm;

import static dev.opaline.stm.Stm.atomic;
import static dev.opaline.stm.Stm.defer;
import static dev.opaline.stm.Stm.irrevocable;
import static dev.opaline.stm.Stm.locking;
import static dev.opaline.stm.Stm.snapshot;
import static dev.opaline.stm.Stm.subtask;
import static dev.opaline.stm.Stm.tryAtomic;
import static dev.opaline.stm.Threads.elsewhere;
import static dev.opaline.stm.Threads.inParallel;
import static dev.opaline.stm.Threads.pass;
import static dev.opaline.stm.Threads.spawn;
import static org.assertj.core.api.Assertions.assertThat;

import dev.opaline.stm.Threads.Pause;
import java.util.List;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.atomic.AtomicLong;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;

/** More blocks add to a counter than it has stripes. */
class SharedAddsTest {
  private static final int ADDERS = 80;

  private final TCounter counter = new TCounter();

  @Test
  void blocksOfEveryKindAddWhileAllTheOthersStayOpen() {
    CountDownLatch allHaveAdded = new CountDownLatch(ADDERS);
    Runnable meet =
        () -> {
          allHaveAdded.countDown();
          pass(allHaveAdded);
        };
    Runnable addAndMeet =
        () -> {
          counter.add(1);
          meet.run();
        };
    List<Runnable> ways =
        List.of(
            () -> locking(addAndMeet::run),
            () -> locking(() -> subtask(addAndMeet::run)),
            () -> Interference.capturing(addAndMeet),
            () -> addWith(meet::run),
            () -> {
              counter.add(-1);
              assertThat(tryAtomic(() -> counter.add(2)).committed()).isTrue();
              meet.run();
            });

    inParallel(
        ADDERS,
        i -> (i == 0 ? (Runnable) () -> irrevocable(addAndMeet::run) : ways.get(i % 5)).run());

    assertThat(counter.sum()).isEqualTo(ADDERS);
  }

  private void addWith(Change change) {
    atomic(
        () -> {
          counter.add(1);
          defer(change);
        });
  }

  @Test
  void readerWaitsUntilTheLastChangeThatAddsHasBeenApplied() {
    List<Pause> pauses = Stream.generate(Pause::new).limit(ADDERS).toList();
    pauses.forEach(pause -> pause.start(() -> addWith(pause::here)));
    pauses.subList(1, ADDERS).forEach(Pause::finish);

    assertThat(snapshot(counter::sum)).isEqualTo(ADDERS - 1);
    var reader = spawn(counter::sum).parked();
    pauses.get(0).finish();

    assertThat(reader.join()).isEqualTo(ADDERS);
  }

  @Test
  void blockThatHasReadTheSumKeepsAddersOut() {
    var adder =
        locking(
            () -> {
              counter.add(1);
              assertThat(counter.sum()).isOne();
              assertThat(elsewhere(() -> tryAtomic(() -> counter.add(1)).committed())).isFalse();
              return spawn(() -> locking(() -> counter.add(1))).parked();
            });

    adder.join();
    assertThat(counter.sum()).isEqualTo(2);
  }

  @Test
  void changeOfOwnerWaitsForTheAdders() {
    Pause pause = new Pause();
    pause.start(
        () ->
            locking(
                () -> {
                  counter.add(1);
                  pause.here();
                }));
    var owner =
        spawn(
            () -> {
              Access.own(counter);
              return counter.sum();
            });

    owner.parked();
    pause.finish();

    assertThat(owner.join()).isOne();
  }

  @Test
  void sumNeverLagsBehindTheChangesThatWereApplied() {
    AtomicLong applied = new AtomicLong();
    inParallel(
        12,
        thread -> {
          for (int i = 0; i < 2_000; i++) {
            if (thread < 10) {
              addWith(applied::incrementAndGet);
            } else {
              long before = applied.get();
              assertThat(counter.sum()).isGreaterThanOrEqualTo(before);
            }
          }
        });

    assertThat(counter.sum()).isEqualTo(20_000);
  }
}
