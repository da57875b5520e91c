package dev.opaline.stm.system;

import static dev.opaline.stm.Stm.abort;
import static dev.opaline.stm.Stm.atomic;
import static dev.opaline.stm.Stm.requireWoven;
import static dev.opaline.stm.Stm.snapshot;
import static dev.opaline.stm.Stm.tryAtomic;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.opaline.stm.TLongArray;
import dev.opaline.stm.annotations.NotTransactional;
import dev.opaline.stm.annotations.Transactional;
import dev.opaline.stm.collections.TDeque;
import dev.opaline.stm.collections.TList;
import dev.opaline.stm.collections.TMap;
import dev.opaline.stm.collections.TPriorityQueue;
import dev.opaline.stm.collections.TQueue;
import dev.opaline.stm.collections.TSet;
import dev.opaline.stm.collections.TSortedSet;
import java.util.Arrays;
import java.util.Collection;
import java.util.List;
import java.util.function.Function;
import java.util.function.Supplier;
import java.util.stream.Stream;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.MethodSource;

/** The library's own methods that take or return arrays, called from a woven class. */
@Transactional
class LibraryArraysTest {
  private final long[] numbers = {3, 1, 2};
  private final String[] words = {"x", "y", "z"};

  @BeforeAll
  static void isWoven() {
    requireWoven(LibraryArraysTest.class);
  }

  static Stream<Collection<String>> collections() {
    TMap<String, String> map = new TMap<>();
    map.put("a", "a");
    Stream<Collection<String>> own =
        Stream.of(
            new TList<>(),
            new TSet<>(),
            new TSortedSet<>(),
            new TQueue<>(),
            new TDeque<>(),
            new TPriorityQueue<>());
    return Stream.concat(
        own.filter(each -> each.add("a")),
        Stream.of(map.keySet(), map.values(), new TList<>(List.of("a", "b")).subList(0, 1)));
  }

  @Test
  void constructorsTakeWhatTheBlockSees() {
    Function<long[], TLongArray> byReference = TLongArray::new;
    atomic(
        () -> {
          Arrays.sort(numbers);
          words[0] = "w";
          assertThat(new TLongArray(numbers).get(0)).isOne();
          assertThat(byReference.apply(numbers).get(0)).isOne();
          assertThat(new TList<>(words)).containsExactly("w", "y", "z");
        });
  }

  @Test
  void whatToArrayReturnsIsTheBlocksOwn() {
    TLongArray scores = new TLongArray(numbers);
    TList<String> list = new TList<>(List.of("b", "a"));
    Supplier<long[]> byReference = scores::toArray;
    Runnable sorting =
        () -> {
          for (long[] array : List.of(scores.toArray(), byReference.get())) {
            Arrays.sort(array);
            assertThat(new TLongArray(array).get(0)).isOne();
            assertThat(array).containsExactly(1, 2, 3); // which is not woven
          }
          String[] none = Arrays.copyOf(words, 0);
          for (Object[] array :
              List.of(
                  list.toArray(),
                  list.toArray(new String[0]),
                  list.toArray(new String[2]),
                  list.toArray(String[]::new),
                  list.toArray(none))) {
            Arrays.sort(array);
            assertThat(array).containsExactly("a", "b");
          }
        };
    atomic(sorting);
    snapshot(sorting::run);
  }

  @ParameterizedTest
  @MethodSource("collections")
  void toArrayFillsASharedArrayThroughTheTransaction(Collection<String> collection) {
    Function<String[], String[]> byReference = collection::toArray;
    for (Function<String[], String[]> fill :
        List.of(
            byReference,
            array -> collection.toArray(array),
            array -> collection.toArray(length -> array))) {
      tryAtomic(
          () -> {
            words[2] = "w";
            assertThat(fill.apply(words) == words).isTrue();
            assertThat(Arrays.toString(words)).isEqualTo("[a, null, w]");
            abort(1);
          });
      assertThat(words).containsExactly("x", "y", "z");
    }
    assertThatThrownBy(() -> snapshot(() -> collection.toArray(words)))
        .hasMessageContaining("read-only");
    assertThatThrownBy(() -> atomic(() -> byReference(collection).apply(new Integer[1])))
        .isInstanceOf(ArrayStoreException.class);
    atomic(() -> collection.toArray(words));
    assertThat(words).containsExactly("a", null, "z");
  }

  @Test
  void anArrayThatAGeneratorGivesToTheJdkStaysShared() {
    String[] given = {"x"};
    tryAtomic(
        () -> {
          List.of("a").toArray(length -> given)[0] = "b";
          abort(1);
        });
    assertThat(given).containsExactly("a");
  }

  private static Function<Object[], Object[]> byReference(Collection<String> collection) {
    return collection::toArray;
  }

  @Test
  @NotTransactional
  void codeThatIsNotWovenStillHasItsArrayFilledAtOnce() {
    String[] plain = new String[1];
    atomic(() -> assertThat(new TList<>(List.of("a")).toArray(plain)).containsExactly("a"));
  }
}
