package dev.opaline.stm;

import static dev.opaline.stm.Stm.atomic;
import static dev.opaline.stm.Stm.defer;
import static dev.opaline.stm.Threads.pass;
import static dev.opaline.stm.Threads.spawn;
import static dev.opaline.stm.Threads.untilTrue;
import static dev.opaline.stm.Threads.waitsInLibrary;
import static org.assertj.core.api.Assertions.assertThat;

import dev.opaline.stm.Threads.Pause;
import java.util.List;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.concurrent.atomic.AtomicLong;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;

/**
 * Nobody sees a change's effect beside the values from before its commit, or the middle of a hold.
 */
class GuardsTest {
  private final TLong source = new TLong();
  private final TLong copy = new TLong();
  private final Pause applying = new Pause();

  /**
   * A change shows the new value outside, and this copies it to another ref before the commit ends.
   */
  private void showAndCopy() {
    AtomicLong shown = new AtomicLong();
    applying.start(
        () ->
            atomic(
                () -> {
                  source.set(1);
                  defer(
                      () -> {
                        shown.set(1);
                        applying.here();
                      });
                }));
    copy.set(shown.get());
  }

  @Test
  @Tag("optimistic")
  void aBlockThatHasReadTheOldValueRunsAgain() {
    List<List<Long>> seen = new CopyOnWriteArrayList<>();
    CountDownLatch hasRead = new CountDownLatch(1);
    CountDownLatch copied = new CountDownLatch(1);
    var reader =
        spawn(
            () ->
                atomic(
                    () -> {
                      long first = source.get();
                      hasRead.countDown();
                      pass(copied);
                      seen.add(List.of(first, copy.get()));
                    }));
    pass(hasRead);
    showAndCopy();
    copied.countDown();
    untilTrue(() -> reader.future().isDone() || waitsInLibrary(reader.thread()));
    applying.finish();
    reader.join();
    assertThat(seen).containsExactly(List.of(1L, 1L));
  }

  @Test
  @Tag("optimistic")
  void norDoesItCommitWhatItMadeOfThat() {
    TLong made = new TLong();
    CountDownLatch hasRead = new CountDownLatch(1);
    CountDownLatch copied = new CountDownLatch(1);
    var writer =
        spawn(
            () ->
                atomic(
                    () -> {
                      made.set(source.get() + 10);
                      hasRead.countDown();
                      pass(copied);
                    }));
    pass(hasRead);
    showAndCopy();
    assertThat(made.get())
        .isZero(); // so the writer comes after the effect, and that after the change
    copied.countDown();
    untilTrue(() -> writer.future().isDone() || waitsInLibrary(writer.thread()));
    applying.finish();
    writer.join();
    assertThat(made.get()).isEqualTo(11);
  }

  @Test
  @Tag("optimistic")
  void evenIfNoCommitAtAllHasComeBetween() {
    Stm.readOnly(source::get); // which brings the clock up to date
    CountDownLatch hasRead = new CountDownLatch(1);
    CountDownLatch shown = new CountDownLatch(1);
    var writer =
        spawn(
            () ->
                atomic(
                    () -> {
                      copy.set(source.get() + 10);
                      hasRead.countDown();
                      pass(shown);
                    }));
    pass(hasRead);
    applying.start(
        () ->
            atomic(
                () -> {
                  source.set(1);
                  defer(applying::here);
                }));
    shown.countDown();
    untilTrue(() -> writer.future().isDone() || waitsInLibrary(writer.thread()));
    applying.finish();
    writer.join();
    assertThat(copy.get()).isEqualTo(11);
  }

  @Test
  void aBlockThatHasTurnedToASnapshotRunsAgainToo() {
    showAndCopy();
    AtomicInteger runs = new AtomicInteger();
    var reader =
        spawn(
                () ->
                    atomic(
                        () -> {
                          if (runs.incrementAndGet() <= 3) {
                            Interference.conflict();
                          }
                          return List.of(copy.get(), source.get());
                        }))
            .parked();
    applying.finish();
    assertThat(reader.join()).containsExactly(1L, 1L);
  }

  @Test
  void aCopyOfAnArrayWaitsForAHold() {
    TLongArray numbers = new TLongArray(2);
    TArray<String> words = new TArray<>(2);
    Hold hold = Access.takeGraph(List.of(numbers, words));
    numbers.set(0, 1);
    words.set(0, "a");
    var ofNumbers = spawn(numbers::toArray).parked();
    var ofWords = spawn(words::toList).parked();
    numbers.set(1, 1);
    words.set(1, "b");
    hold.release();
    assertThat(ofNumbers.join()).containsExactly(1, 1);
    assertThat(ofWords.join()).containsExactly("a", "b");
  }
}
