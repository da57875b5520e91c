package dev.opaline.underagent;

import static dev.opaline.stm.Stm.atomic;
import static dev.opaline.stm.Stm.await;
import static dev.opaline.stm.Stm.defer;
import static dev.opaline.stm.Stm.snapshot;
import static dev.opaline.stm.Threads.elsewhere;
import static dev.opaline.stm.Threads.inParallel;
import static dev.opaline.stm.Threads.spawn;
import static dev.opaline.stm.Threads.untilCollected;
import static dev.opaline.stm.Threads.whileRepeating;
import static dev.opaline.underagent.Blocks.undone;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIllegalStateException;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.opaline.stm.Block;
import dev.opaline.stm.Computation;
import dev.opaline.stm.Threads.Task;
import dev.opaline.stm.annotations.NotTransactional;
import dev.opaline.stm.annotations.Transactional;
import java.io.ByteArrayOutputStream;
import java.lang.ref.WeakReference;
import java.nio.charset.StandardCharsets;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Comparator;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.SplittableRandom;
import java.util.concurrent.atomic.AtomicLong;
import java.util.function.BiConsumer;
import java.util.function.Function;
import java.util.function.Supplier;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;

/** The elements of arrays that a woven class touches. */
@Transactional
class ArraysIT {
  private final int[] ints = {5, 3, 9, 1, 7};
  private final String[] words = {"b", "c", "a"};
  @NotTransactional private final int[][] exempt = {{0}};

  /** What memory holds, which is the committed state. */
  @NotTransactional
  private static String raw(Object array) {
    return Arrays.deepToString(new Object[] {array}).replaceAll("[\\[\\],]", "");
  }

  @Test
  void elementsOfEveryTypeAreIsolatedAndKeepTheirBits() {
    boolean[] z = {false};
    byte[] b = {0};
    char[] c = {'a'};
    short[] s = {0};
    long[] j = {0};
    float[] f = {0};
    double[][] d = new double[1][1];
    Object[] all = {z, b, c, s, j, f, d};
    atomic(
        () -> {
          z[0] = true;
          b[0]--;
          c[0]++;
          s[0] = Short.MIN_VALUE;
          j[0] = Long.MAX_VALUE;
          f[0] = Float.intBitsToFloat(0xFFC0_1234);
          d[0][0] = -0.0;
          assertThat(raw(all)).isEqualTo("false 0 a 0 0 0.0 0.0");
          assertThat(z[0] + " " + b[0] + c[0] + s[0] + " " + j[0] + d[0][0])
              .isEqualTo("true -1b-32768 9223372036854775807-0.0");
        });
    assertThat(raw(all)).isEqualTo("true -1 b -32768 9223372036854775807 NaN -0.0");
    assertThat(Float.floatToRawIntBits(f[0])).isEqualTo(0xFFC0_1234);
  }

  @Test
  void bulkWritesAreUndone() {
    BiConsumer<int[], Integer> fill = Arrays::fill;
    List<Block<?>> writes =
        List.of(
            () -> System.arraycopy(ints, 0, ints, 1, 4),
            () -> Arrays.fill(ints, 1, 3, 0),
            () -> fill.accept(ints, 0),
            () -> Arrays.sort(ints),
            () -> Arrays.parallelSort(ints, 1, 4),
            () -> Arrays.setAll(ints, i -> i),
            () -> Arrays.parallelPrefix(ints, Integer::sum));
    for (Block<?> write : writes) {
      undone(
          () -> {
            write.execute();
            assertThat(Arrays.toString(ints)).isNotEqualTo("[5, 3, 9, 1, 7]");
          });
      assertThat(raw(ints)).isEqualTo("5 3 9 1 7");
    }
  }

  /** Each call of {@link #wovenCall} beside the same one left as written. */
  @Test
  void bulkCallsGiveTheJdksResultsAndExceptions() {
    SplittableRandom random = new SplittableRandom(1);
    for (int i = 0; i < 20_000; i++) {
      int[] start = random.ints(random.nextInt(12), 0, 6).toArray();
      int kind = random.nextInt(12);
      int from = random.nextInt(-1, 8);
      int to = random.nextInt(-1, 14);
      int[] plain = start.clone();
      String expected = outcome(() -> plainCall(kind, plain, from, to)) + raw(plain);
      int[] shared = new int[start.length];
      Computation<String, RuntimeException> woven =
          () -> {
            System.arraycopy(start, 0, shared, 0, start.length);
            return outcome(() -> wovenCall(kind, shared, from, to));
          };
      String result = i % 2 == 0 ? atomic(woven) : woven.compute();
      assertThat(result + raw(shared))
          .as("call %d from %d to %d", kind, from, to)
          .isEqualTo(expected);
    }
  }

  private static String outcome(Supplier<Object> call) {
    try {
      return raw(call.get());
    } catch (RuntimeException e) {
      return e.getClass().getName();
    }
  }

  private static Object wovenCall(int kind, int[] a, int from, int to) {
    switch (kind) {
      case 0 -> Arrays.fill(a, from, to, 4);
      case 1 -> Arrays.sort(a, from, to);
      case 2 -> System.arraycopy(a, from, a, 2, to);
      case 3 -> Arrays.setAll(a, i -> i == 0 ? from : a[i - 1] + 1);
      case 4 -> a[from] = a[to];
      default -> {}
    }
    return switch (kind) {
      case 5 -> Arrays.copyOf(a, to);
      case 6 -> Arrays.copyOfRange(a, from, to);
      case 7 -> Arrays.binarySearch(a, from, to, 3);
      case 8 -> Arrays.mismatch(a, from, to, a, 0, 3);
      case 9 -> Arrays.compare(a, new int[] {from, to}) + " " + Arrays.equals(a, a.clone());
      case 10 -> Arrays.stream(a, from, to).sum();
      default -> Arrays.hashCode(a) + Arrays.deepToString(new int[][] {a});
    };
  }

  @NotTransactional
  private static Object plainCall(int kind, int[] a, int from, int to) {
    switch (kind) {
      case 0 -> Arrays.fill(a, from, to, 4);
      case 1 -> Arrays.sort(a, from, to);
      case 2 -> System.arraycopy(a, from, a, 2, to);
      case 3 -> Arrays.setAll(a, i -> i == 0 ? from : a[i - 1] + 1);
      case 4 -> a[from] = a[to];
      default -> {}
    }
    return switch (kind) {
      case 5 -> Arrays.copyOf(a, to);
      case 6 -> Arrays.copyOfRange(a, from, to);
      case 7 -> Arrays.binarySearch(a, from, to, 3);
      case 8 -> Arrays.mismatch(a, from, to, a, 0, 3);
      case 9 -> Arrays.compare(a, new int[] {from, to}) + " " + Arrays.equals(a, a.clone());
      case 10 -> Arrays.stream(a, from, to).sum();
      default -> Arrays.hashCode(a) + Arrays.deepToString(new int[][] {a});
    };
  }

  @Test
  void storesOfTheWrongTypeFailAtOnce() {
    Object[] objects = words;
    atomic(
        () -> {
          assertThatThrownBy(() -> objects[0] = 1).isInstanceOf(ArrayStoreException.class);
          assertThatThrownBy(() -> Arrays.fill(objects, 1)).isInstanceOf(ArrayStoreException.class);
          assertThatThrownBy(() -> System.arraycopy(new Object[] {"x", 2}, 0, objects, 0, 2))
              .isInstanceOf(ArrayStoreException.class);
          Arrays.sort(words, Comparator.reverseOrder());
        });
    assertThat(raw(words)).isEqualTo("x c a");
  }

  @Test
  void theJdkSeesArraysThatTheBlockHasMadeOrOnlyHasToRead() {
    String text =
        atomic(
            () -> {
              words[0] = "new";
              char[] chars = "cat".toCharArray();
              capitalize(chars);
              String[] copy = List.of("p", "q").toArray(new String[0]);
              copy[0] = "r";
              return String.format("%s %d ", new String(chars), ints[0])
                  + String.join("", words)
                  + Arrays.asList(copy);
            });
    assertThat(text).isEqualTo("Cat 5 newca[r, q]");
  }

  private static void capitalize(char[] chars) {
    chars[0] = Character.toUpperCase(chars[0]);
  }

  @Test
  void otherJdkCodeIsRefusedAnArrayWithUncommittedWrites() {
    assertThatIllegalStateException()
        .isThrownBy(
            () ->
                atomic(
                    () -> {
                      words[0] = "new";
                      return Arrays.asList(words);
                    }))
        .withMessageContaining("java.util.Arrays.asList")
        .withMessageContaining("clone()");
  }

  @Test
  void aNestedBlockIsUndoneInAnArrayThatItsParentMade() {
    int[] made =
        atomic(
            () -> {
              int[] local = new int[2];
              undone(() -> local[0] = 1);
              atomic(() -> local[1] = 2);
              local[1]++;
              return local;
            });
    assertThat(raw(made)).isEqualTo("0 3");
  }

  private int[] published = {};

  private void publishAndFail(int[] array) {
    published = array;
    throw new IllegalStateException();
  }

  @Test
  void anArrayIsSharedOnceItHasEscapedByAnyRoute() {
    int[] thrown = new int[1];
    try {
      publishAndFail(thrown);
    } catch (IllegalStateException expected) {
      Task<Void> sleeper = spawn(() -> atomic(() -> await(published[0] == 1))).parked();
      thrown[0] = 1;
      sleeper.join();
    }
    int[] mixed = new int[1];
    published = ints.length > 0 ? mixed : ints;
    Task<Void> sleeper = spawn(() -> atomic(() -> await(published[0] == 2))).parked();
    mixed[0] = 2;
    sleeper.join();
  }

  @Test
  void aSnapshotKeepsItsViewAndMayUseScratchArrays() {
    String seen =
        snapshot(
            () -> {
              elsewhere(() -> Arrays.fill(ints, 0));
              int[] sorted = ints.clone();
              Arrays.sort(sorted);
              return Arrays.toString(sorted);
            });
    assertThat(seen + raw(ints)).isEqualTo("[1, 3, 5, 7, 9]0 0 0 0 0");
  }

  @Test
  void anArrayInAnExemptFieldIsLeftAlone() {
    undone(() -> exempt[0][0]++);
    assertThat(exempt[0][0]).isOne();
  }

  @Test
  void aChangeMayUseArraysThatItsBlockHasNotWritten() {
    atomic(() -> defer(() -> ints[1] = ints[0]));
    assertThat(raw(ints)).isEqualTo("5 5 9 1 7");
    assertThatThrownBy(
            () ->
                atomic(
                    () -> {
                      ints[0] = 0;
                      defer(() -> ints[1] = ints[0]);
                    }))
        .hasRootCauseInstanceOf(IllegalStateException.class);
  }

  @Test
  void concurrentSwapsKeepAPermutation() {
    int[] deck = IntStream.range(0, 40).toArray();
    inParallel(
        4,
        thread -> {
          SplittableRandom random = new SplittableRandom(thread);
          for (int n = 0; n < 20_000; n++) {
            int i = random.nextInt(40);
            int k = random.nextInt(40);
            atomic(
                () -> {
                  int card = deck[i];
                  deck[i] = deck[k];
                  deck[k] = card;
                });
            int[] seen = n % 2 == 0 ? deck.clone() : snapshot(() -> deck.clone());
            assertThat(IntStream.of(seen).distinct().count()).isEqualTo(40);
          }
        });
  }

  @Test
  void aMillionElementsCommitAndAnArrayCanBeCollected() {
    untilCollected(fillLarge(new long[1_000_000]));
  }

  private static WeakReference<Object> fillLarge(long[] large) {
    atomic(() -> Arrays.setAll(large, i -> i));
    assertThat(Arrays.stream(large).sum()).isEqualTo(499_999_500_000L);
    return new WeakReference<>(large);
  }

  @Test
  void methodReferencesToTheJdkSeeTheBlocksWrites() {
    char[] chars = {'a'};
    StringBuilder text = new StringBuilder();
    List<Function<char[], Object>> readers = List.of(String::new, String::valueOf, text::append);
    undone(
        () -> {
          chars[0] = 'b';
          readers.forEach(reader -> assertThat(reader.apply(chars)).hasToString("b"));
        });
  }

  @Test
  void aCopyIntoAnExemptArrayTakesTheBlocksViewAndStays() {
    undone(
        () -> {
          ints[1] = 8;
          System.arraycopy(ints, 1, exempt[0], 0, 1);
          assertThat(exempt[0][0]).isEqualTo(8);
        });
    assertThat(raw(exempt)).isEqualTo("8");
  }

  @Test
  void anArrayThatWentIntoAJdkCollectionIsStillTheSnapshotsOwn() {
    int seen =
        snapshot(
            () -> {
              Map<String, int[]> counts = new HashMap<>();
              counts.put("a", new int[1]);
              return ++counts.get("a")[0];
            });
    assertThat(seen).isOne();
  }

  @Test
  void aRangeThatTheJdkReadsIsAllThatIsCopied() {
    byte[] bytes = new byte[10];
    List<Integer> lengths = new ArrayList<>();
    ByteArrayOutputStream written =
        new ByteArrayOutputStream() {
          @Override
          public synchronized void write(byte[] given, int offset, int length) {
            lengths.add(given.length);
            super.write(given, offset, length);
          }
        };
    undone(
        () -> {
          bytes[5] = 7;
          written.write(bytes, 4, 2);
          assertThatThrownBy(() -> new String(bytes, 9, 2, StandardCharsets.UTF_8))
              .isInstanceOf(StringIndexOutOfBoundsException.class);
        });
    assertThat(lengths + raw(written.toByteArray())).isEqualTo("[2]0 7");
  }

  @Test
  void aCopyOutsideABlockNeverHasHalfOfAFill() {
    long[] shared = new long[512];
    AtomicLong next = new AtomicLong();
    whileRepeating(
        1,
        () -> Arrays.fill(shared, next.incrementAndGet()),
        () -> {
          for (int i = 0; i < 100_000; i++) {
            long[] copy = shared.clone();
            assertThat(copy[0]).isEqualTo(copy[511]);
          }
        });
  }
}
