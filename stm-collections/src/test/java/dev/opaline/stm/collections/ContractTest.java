package dev.opaline.stm.collections;

import static dev.opaline.stm.Stm.atomic;
import static org.assertj.core.api.Assertions.assertThat;

import com.google.common.collect.testing.ConcurrentMapTestSuiteBuilder;
import com.google.common.collect.testing.ConcurrentNavigableMapTestSuiteBuilder;
import com.google.common.collect.testing.ListTestSuiteBuilder;
import com.google.common.collect.testing.NavigableSetTestSuiteBuilder;
import com.google.common.collect.testing.QueueTestSuiteBuilder;
import com.google.common.collect.testing.SampleElements;
import com.google.common.collect.testing.SetTestSuiteBuilder;
import com.google.common.collect.testing.TestStringListGenerator;
import com.google.common.collect.testing.TestStringMapGenerator;
import com.google.common.collect.testing.TestStringQueueGenerator;
import com.google.common.collect.testing.TestStringSetGenerator;
import com.google.common.collect.testing.TestStringSortedMapGenerator;
import com.google.common.collect.testing.TestStringSortedSetGenerator;
import com.google.common.collect.testing.features.CollectionFeature;
import com.google.common.collect.testing.features.CollectionSize;
import com.google.common.collect.testing.features.ListFeature;
import com.google.common.collect.testing.features.MapFeature;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collections;
import java.util.List;
import java.util.Map;
import java.util.Map.Entry;
import java.util.Queue;
import java.util.Set;
import java.util.SortedMap;
import java.util.SortedSet;
import java.util.function.Function;
import java.util.function.UnaryOperator;
import java.util.stream.Stream;
import junit.framework.TestCase;
import junit.framework.TestSuite;
import org.junit.jupiter.api.DynamicTest;
import org.junit.jupiter.api.TestFactory;

/** Guava's suites on every type and view, outside a block and inside one. None is suppressed. */
class ContractTest {
  @TestFactory
  Stream<DynamicTest> guava() {
    return Stream.of(
            map(),
            sortedMap(),
            set(),
            sortedSet(),
            list("TList", TList::new),
            list("TList.reversed", all -> new TList<>(backward(all)).reversed()),
            list("TList.subList", ContractTest::middleOfAList),
            queue("TQueue", TQueue::new, false),
            queue("bounded TQueue", all -> wrappedAround(new TQueue<>(10), all), false),
            queue("TDeque", TDeque::new, false),
            queue("TDeque.reversed", all -> new TDeque<>(backward(all)).reversed(), false),
            queue("TPriorityQueue", TPriorityQueue::new, true))
        .flatMap(suite -> Stream.of(check(suite, false), check(suite, true)));
  }

  private static DynamicTest check(TestSuite suite, boolean inBlock) {
    return DynamicTest.dynamicTest(
        suite.getName() + (inBlock ? " inside a block" : " outside"),
        () -> {
          assertThat(suite.countTestCases()).isGreaterThan(100);
          run(suite, inBlock);
        });
  }

  private static void run(junit.framework.Test test, boolean inBlock) {
    if (test instanceof TestSuite suite) {
      Collections.list(suite.tests()).forEach(each -> run(each, inBlock));
      return;
    }
    Runnable body =
        () -> {
          try {
            ((TestCase) test).runBare();
          } catch (Throwable failure) {
            throw new AssertionError(test.toString(), failure);
          }
        };
    if (inBlock) {
      atomic(body);
    } else {
      body.run();
    }
  }

  private static List<String> backward(List<String> elements) {
    List<String> copy = new ArrayList<>(elements);
    Collections.reverse(copy);
    return copy;
  }

  private static List<String> middleOfAList(List<String> elements) {
    List<String> list = new TList<>(List.of("before", "after"));
    list.addAll(1, elements);
    return list.subList(1, 1 + elements.size());
  }

  private static Queue<String> wrappedAround(Queue<String> queue, List<String> elements) {
    for (int i = 0; i < 8; i++) {
      queue.add("gone");
      queue.remove();
    }
    queue.addAll(elements);
    return queue;
  }

  private static <M extends Map<String, String>> M filled(M map, Entry<String, String>[] entries) {
    Stream.of(entries).forEach(entry -> map.put(entry.getKey(), entry.getValue()));
    return map;
  }

  private static TestSuite map() {
    return ConcurrentMapTestSuiteBuilder.using(
            new TestStringMapGenerator() {
              @Override
              protected Map<String, String> create(Entry<String, String>[] entries) {
                return filled(new TMap<>(), entries);
              }
            })
        .named("TMap")
        .withFeatures(
            MapFeature.GENERAL_PURPOSE,
            CollectionFeature.SUPPORTS_ITERATOR_REMOVE,
            CollectionSize.ANY)
        .createTestSuite();
  }

  private static TestSuite sortedMap() {
    return ConcurrentNavigableMapTestSuiteBuilder.using(
            new TestStringSortedMapGenerator() {
              @Override
              protected SortedMap<String, String> create(Entry<String, String>[] entries) {
                return filled(new TSortedMap<>(), entries);
              }
            })
        .named("TSortedMap")
        .withFeatures(
            MapFeature.GENERAL_PURPOSE,
            CollectionFeature.SUPPORTS_ITERATOR_REMOVE,
            CollectionFeature.KNOWN_ORDER,
            CollectionSize.ANY)
        .createTestSuite();
  }

  private static TestSuite set() {
    return SetTestSuiteBuilder.using(
            new TestStringSetGenerator() {
              @Override
              protected Set<String> create(String[] elements) {
                return new TSet<>(Arrays.asList(elements));
              }
            })
        .named("TSet")
        .withFeatures(CollectionFeature.GENERAL_PURPOSE, CollectionSize.ANY)
        .createTestSuite();
  }

  private static TestSuite sortedSet() {
    return NavigableSetTestSuiteBuilder.using(
            new TestStringSortedSetGenerator() {
              @Override
              protected SortedSet<String> create(String[] elements) {
                return new TSortedSet<>(Arrays.asList(elements));
              }
            })
        .named("TSortedSet")
        .withFeatures(
            CollectionFeature.GENERAL_PURPOSE, CollectionFeature.KNOWN_ORDER, CollectionSize.ANY)
        .createTestSuite();
  }

  private static TestSuite list(String name, UnaryOperator<List<String>> make) {
    return ListTestSuiteBuilder.using(
            new TestStringListGenerator() {
              @Override
              protected List<String> create(String[] elements) {
                return make.apply(Arrays.asList(elements));
              }
            })
        .named(name)
        .withFeatures(
            ListFeature.GENERAL_PURPOSE, CollectionFeature.ALLOWS_NULL_VALUES, CollectionSize.ANY)
        .createTestSuite();
  }

  private static TestSuite queue(
      String name, Function<List<String>, Queue<String>> make, boolean sorted) {
    return QueueTestSuiteBuilder.using(
            new TestStringQueueGenerator() {
              @Override
              protected Queue<String> create(String[] elements) {
                return make.apply(Arrays.asList(elements));
              }

              /** In order, since the suite takes the first one to be the head. */
              @Override
              public SampleElements<String> samples() {
                return new SampleElements<>("a", "b", "c", "d", "e");
              }

              @Override
              public List<String> order(List<String> inserted) {
                return sorted ? inserted.stream().sorted().toList() : inserted;
              }
            })
        .named(name)
        .withFeatures(
            CollectionFeature.GENERAL_PURPOSE, CollectionFeature.KNOWN_ORDER, CollectionSize.ANY)
        .createTestSuite();
  }
}
