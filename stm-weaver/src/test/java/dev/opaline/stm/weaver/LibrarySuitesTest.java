package dev.opaline.stm.weaver;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.Map;
import java.util.Set;
import java.util.TreeSet;
import java.util.function.Function;
import java.util.stream.Collectors;
import org.junit.jupiter.api.Test;

/** Woven collections pass and fail the same tests of Guava's as unwoven ones. */
class LibrarySuitesTest {
  private static final String LIBRARY = "org.apache.commons.collections4.";
  private static final String RUNNER = "dev.opaline.stm.weaver.LibrarySuites";

  @SuppressWarnings("unchecked") // the runner's own type
  private static Function<Boolean, Map<String, Boolean>> suitesIn(ClassLoader loader)
      throws Exception {
    return (Function<Boolean, Map<String, Boolean>>)
        loader.loadClass(RUNNER).getConstructor().newInstance();
  }

  private static Set<String> failures(Map<String, Boolean> passed) {
    return passed.keySet().stream()
        .filter(name -> !passed.get(name))
        .collect(Collectors.toCollection(TreeSet::new));
  }

  @Test
  void outsideBlocksAndInside() throws Exception {
    Map<String, Boolean> unwoven = new LibrarySuites().apply(false);
    assertThat(unwoven.size() - failures(unwoven).size()).isGreaterThan(2_000);

    WeavingLoader loader = new WeavingLoader(true, LIBRARY, RUNNER);
    assertThat(failures(suitesIn(loader).apply(false))).isEqualTo(failures(unwoven));
    assertThat(loader.woven)
        .contains(
            LIBRARY + "list.TreeList", LIBRARY + "map.HashedMap", LIBRARY + "bidimap.TreeBidiMap");

    // Guava's testers are not woven, so in a block they miss what is written to their own arrays.
    Set<String> inBlocks = failures(suitesIn(loader).apply(true));
    inBlocks.removeIf(name -> name.startsWith("testToArray_"));
    // Nor are the JDK's sublists and their iterators, which do not fail fast there.
    inBlocks.removeIf(name -> name.contains("Concurrent") && name.contains("subList"));
    assertThat(failures(unwoven)).containsAll(inBlocks);
  }
}
