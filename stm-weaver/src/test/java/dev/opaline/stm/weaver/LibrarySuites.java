package dev.opaline.stm.weaver;

import static dev.opaline.stm.Stm.atomic;

import com.google.common.collect.testing.ListTestSuiteBuilder;
import com.google.common.collect.testing.MapTestSuiteBuilder;
import com.google.common.collect.testing.TestStringListGenerator;
import com.google.common.collect.testing.TestStringMapGenerator;
import com.google.common.collect.testing.features.CollectionFeature;
import com.google.common.collect.testing.features.CollectionSize;
import com.google.common.collect.testing.features.ListFeature;
import com.google.common.collect.testing.features.MapFeature;
import dev.opaline.stm.Computation;
import java.util.Arrays;
import java.util.Collections;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import java.util.function.Function;
import java.util.function.Supplier;
import junit.framework.TestCase;
import junit.framework.TestSuite;
import org.apache.commons.collections4.bidimap.TreeBidiMap;
import org.apache.commons.collections4.list.TreeList;
import org.apache.commons.collections4.map.HashedMap;

/** Runs Guava's suites on the Commons Collections of this class's loader. */
public final class LibrarySuites implements Function<Boolean, Map<String, Boolean>> {
  /** Whether each test has passed; with {@code inBlocks}, each runs as one transaction. */
  @Override
  public Map<String, Boolean> apply(Boolean inBlocks) {
    Map<String, Boolean> passed = new TreeMap<>();
    run(lists(), inBlocks, passed);
    run(maps("HashedMap", HashedMap::new), inBlocks, passed);
    run(maps("TreeBidiMap", TreeBidiMap::new), inBlocks, passed);
    return passed;
  }

  private static void run(
      junit.framework.Test test, boolean inBlocks, Map<String, Boolean> passed) {
    if (test instanceof TestSuite suite) {
      Collections.list(suite.tests()).forEach(each -> run(each, inBlocks, passed));
    } else {
      TestCase single = (TestCase) test;
      Computation<Boolean, RuntimeException> passes = () -> single.run().wasSuccessful();
      passed.put(single.toString(), inBlocks ? atomic(passes) : passes.compute());
    }
  }

  private static TestSuite lists() {
    return ListTestSuiteBuilder.using(
            new TestStringListGenerator() {
              @Override
              protected List<String> create(String[] elements) {
                return new TreeList<>(Arrays.asList(elements));
              }
            })
        .named("TreeList")
        .withFeatures(
            ListFeature.GENERAL_PURPOSE,
            CollectionFeature.ALLOWS_NULL_VALUES,
            CollectionFeature.FAILS_FAST_ON_CONCURRENT_MODIFICATION,
            CollectionSize.ANY)
        .createTestSuite();
  }

  private static TestSuite maps(String name, Supplier<Map<String, String>> empty) {
    return MapTestSuiteBuilder.using(
            new TestStringMapGenerator() {
              @Override
              protected Map<String, String> create(Map.Entry<String, String>[] entries) {
                Map<String, String> map = empty.get();
                Arrays.stream(entries).forEach(entry -> map.put(entry.getKey(), entry.getValue()));
                return map;
              }
            })
        .named(name)
        .withFeatures(
            MapFeature.GENERAL_PURPOSE,
            CollectionFeature.SUPPORTS_ITERATOR_REMOVE,
            CollectionSize.ANY)
        .withFeatures(
            name.equals("HashedMap")
                ? List.of(
                    MapFeature.ALLOWS_NULL_KEYS,
                    MapFeature.ALLOWS_NULL_VALUES,
                    MapFeature.ALLOWS_ANY_NULL_QUERIES)
                : List.of())
        .createTestSuite();
  }
}
