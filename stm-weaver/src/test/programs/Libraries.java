import com.google.common.collect.HashBiMap;
import com.google.common.collect.Multiset;
import com.google.common.collect.TreeMultiset;
import com.google.common.collect.testing.*;
import com.google.common.collect.testing.features.*;
import com.google.common.collect.testing.google.*;
import dev.opaline.stm.Stm;
import java.util.*;
import java.util.function.Supplier;
import junit.framework.*;
import org.apache.commons.collections4.bidimap.TreeBidiMap;
import org.apache.commons.collections4.list.TreeList;
import org.apache.commons.collections4.map.HashedMap;

/** Prints how each test of Guava's suites ends on collections of Guava and Commons. In Java 8. */
public class Libraries {
  public static void main(String[] args) {
    boolean woven = true;
    try {
      Stm.requireWoven(TreeList.class, HashedMap.class, HashBiMap.class, TreeMultiset.class);
    } catch (IllegalStateException e) {
      woven = false;
    }
    System.out.println("woven: " + woven);
    List<String> lines = new ArrayList<>();
    run(lists(), lines);
    run(multisets(), lines);
    run(maps("HashedMap", HashedMap::new), lines);
    run(maps("TreeBidiMap", TreeBidiMap::new), lines);
    run(maps("HashBiMap", HashBiMap::create), lines);
    Collections.sort(lines);
    System.out.println(String.join("\n", lines));
  }

  static void run(Test test, List<String> lines) {
    if (test instanceof TestSuite) {
      Collections.list(((TestSuite) test).tests()).forEach(each -> run(each, lines));
      return;
    }
    try {
      ((TestCase) test).runBare();
      lines.add(test + " passed");
    } catch (Throwable t) {
      lines.add(test + " " + t.getClass());
    }
  }

  static Test lists() {
    return ListTestSuiteBuilder.using(
            new TestStringListGenerator() {
              protected List<String> create(String[] elements) {
                return new TreeList<>(Arrays.asList(elements));
              }
            })
        .named("TreeList")
        .withFeatures(ListFeature.GENERAL_PURPOSE, CollectionSize.ANY)
        .withFeatures(CollectionFeature.FAILS_FAST_ON_CONCURRENT_MODIFICATION)
        .createTestSuite();
  }

  static Test multisets() {
    return MultisetTestSuiteBuilder.using(
            new TestStringMultisetGenerator() {
              protected Multiset<String> create(String[] elements) {
                return TreeMultiset.create(Arrays.asList(elements));
              }
            })
        .named("TreeMultiset")
        .withFeatures(CollectionFeature.GENERAL_PURPOSE, CollectionFeature.SERIALIZABLE)
        .withFeatures(CollectionSize.ANY)
        .createTestSuite();
  }

  static Test maps(String name, Supplier<Map<String, String>> empty) {
    return MapTestSuiteBuilder.using(
            new TestStringMapGenerator() {
              protected Map<String, String> create(Map.Entry<String, String>[] entries) {
                Map<String, String> map = empty.get();
                for (Map.Entry<String, String> entry : entries) {
                  map.put(entry.getKey(), entry.getValue());
                }
                return map;
              }
            })
        .named(name)
        .withFeatures(MapFeature.GENERAL_PURPOSE, CollectionFeature.SERIALIZABLE)
        .withFeatures(CollectionFeature.SUPPORTS_ITERATOR_REMOVE, CollectionSize.ANY)
        .createTestSuite();
  }
}
