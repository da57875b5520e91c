package dev.opaline.underagent;

import static dev.opaline.stm.Stm.atomic;
import static dev.opaline.stm.Stm.outside;
import static dev.opaline.stm.Threads.elsewhere;
import static dev.opaline.underagent.Blocks.undone;
import static org.assertj.core.api.Assertions.assertThat;

import dev.opaline.stm.Access;
import dev.opaline.stm.TLong;
import dev.opaline.stm.annotations.NotTransactional;
import dev.opaline.stm.annotations.Transactional;
import dev.opaline.stm.woven.Elements;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.concurrent.atomic.AtomicReference;
import java.util.function.Supplier;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** Arrays go without a lock for as long as nobody else can reach them, and no longer. */
@Transactional
class NewArraysIT {
  @Transactional
  private static final class Text {
    @NotTransactional static final AtomicReference<Text> LATEST = new AtomicReference<>();

    byte[] bytes;
    int length;

    Text() {}

    Text(boolean tells) {
      LATEST.set(tells ? this : null);
    }

    static byte[] kept() {
      Text text = new Text();
      byte[] bytes = new byte[1];
      text.bytes = bytes;
      text.length++;
      bytes[0] = (byte) text.length;
      return bytes;
    }

    static byte[] inAHolderThatItsConstructorHasShown() {
      Text text = new Text(true);
      byte[] bytes = new byte[1];
      text.bytes = bytes;
      bytes[0] = 1;
      return bytes;
    }

    static byte[] inAHolderThatIsShownLater() {
      Text text = new Text();
      byte[] bytes = new byte[1];
      text.bytes = bytes;
      LATEST.set(text);
      bytes[0] = 1;
      return bytes;
    }

    static byte[] takenOutAgain() {
      Text text = new Text();
      byte[] bytes = new byte[1];
      text.bytes = bytes;
      LATEST.get().bytes = text.bytes;
      bytes[0] = 1;
      return bytes;
    }

    static byte[] inAHolderThatIsShownInALoop() {
      Text text = new Text();
      byte[] bytes = new byte[1];
      for (int i = 0; i < 2; i++) {
        bytes[0] = 1;
        text.bytes = bytes;
        LATEST.set(text);
      }
      return bytes;
    }
  }

  @Test
  void anArrayInANewObjectIsSharedOnceThatObjectIs() {
    assertThat(Elements.hasCell(Text.kept())).isFalse();
    List<Supplier<byte[]>> shared =
        List.of(
            Text::inAHolderThatItsConstructorHasShown,
            Text::inAHolderThatIsShownLater,
            Text::takenOutAgain,
            Text::inAHolderThatIsShownInALoop);
    assertThat(shared).allSatisfy(way -> assertThat(Elements.hasCell(way.get())).isTrue());
  }

  private static int first(int[] array) {
    return array[0];
  }

  @ParameterizedTest
  @ValueSource(ints = {1, 4, 5, 300})
  void aBlockSeesWhatItsNestedBlocksLeaveInArraysThatItHasRead(int count) {
    atomic(
        () -> {
          List<int[]> made = new ArrayList<>();
          while (made.size() < count) {
            made.add(new int[] {made.size()});
          }
          for (int i = 0; i < count; i++) {
            int[] array = made.get(i);
            assertThat(first(array)).isEqualTo(i);
            undone(() -> array[0] = -1);
            assertThat(first(array)).isEqualTo(i);
            atomic(() -> Arrays.fill(array, 7_000));
            assertThat(first(array)).isEqualTo(7_000);
          }
        });
  }

  @Test
  @Tag("optimistic")
  void aNewArrayThatIsPublishedFromOutsideCountsAsRead() {
    AtomicInteger runs = new AtomicInteger();
    atomic(
        () -> {
          int[] array = new int[1];
          assertThat(first(array)).isZero();
          outside(() -> assertThat(array).hasSize(1));
          int before = first(array);
          if (runs.incrementAndGet() == 1) {
            elsewhere(() -> Arrays.fill(array, 1));
          }
          assertThat(first(array)).isEqualTo(before);
        });
    assertThat(runs).hasValue(2);
  }

  @Test
  @Tag("optimistic")
  void anArrayThatIsReadAgainIsCheckedAgain() {
    int[] array = new int[2];
    AtomicInteger runs = new AtomicInteger();
    assertThat(atomic(() -> first(array))).isZero();
    atomic(
        () -> {
          int before = first(array);
          if (runs.incrementAndGet() == 1) {
            elsewhere(() -> Arrays.fill(array, 1));
          }
          assertThat(array[1]).isEqualTo(before);
        });
    assertThat(runs).hasValue(2);
  }

  @Test
  @Tag("optimistic")
  void anArrayThatAnEarlierBlockHasReadIsLoggedAnew() {
    int[] array = new int[1];
    int[] copy = new int[1];
    AtomicInteger runs = new AtomicInteger();
    assertThat(atomic(() -> first(array))).isZero();
    atomic(
        () -> {
          copy[0] = first(array);
          if (runs.incrementAndGet() == 1) {
            elsewhere(() -> Arrays.fill(array, 1));
          }
        });
    assertThat(first(copy)).isOne();
  }

  @Test
  void aBlockThatChangesOwnersReadsAnArrayThatHadOne() {
    int[] array = {5};
    Access.own(array);
    Access.share(array);
    int seen =
        atomic(
            () -> {
              Access.own(new TLong());
              return first(array);
            });
    assertThat(seen).isEqualTo(5);
  }

  @Test
  @Tag("optimistic")
  void aRowThatHasMovedKeepsItsOwnLock() {
    int[][] rows = new int[100][1];
    int[] copy = new int[1];
    AtomicInteger runs = new AtomicInteger();
    assertThat(atomic(() -> rows[3][0] + rows[4][0])).isZero(); // leaves hints at both
    int[] moved = rows[4];
    rows[3] = moved;
    assertThat(atomic(() -> rows[0][0])).isZero(); // so that write is no longer new
    atomic(
        () -> {
          copy[0] = rows[3][0];
          if (runs.incrementAndGet() == 1) {
            elsewhere(() -> Arrays.fill(moved, 1));
          }
        });
    assertThat(first(copy)).isOne();
  }
}
