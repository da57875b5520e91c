package dev.opaline.examples.lee;

import static org.assertj.core.api.Assertions.assertThat;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import dev.opaline.examples.Outcome;
import java.nio.file.Files;
import java.nio.file.Path;
import javax.xml.parsers.DocumentBuilderFactory;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

@Timeout(60)
class LeeExampleTest {
  /** Tests run in the module's folder, one below the root of the checkout. */
  private static final Path TEST_BOARD = Path.of("../../shared/lee-boards/testBoard.txt");

  @TempDir Path folder;

  @Test
  void routesAGeneratedBoard() throws Exception {
    Outcome outcome = Outcome.of("lee", "--threads=4");
    assertThat(outcome.status()).isZero();
    assertThat(outcome.out())
        .containsSubsequence(
            "+---", "routes:", "cost:", "depth:", "time:", "conflicts:", "checked");
    assertThat(outcome.err()).contains("50%", "100%");
  }

  @Test
  void matchesThePublishedResultForTheTestBoard() throws Exception {
    assumeTrue(Files.exists(TEST_BOARD), "the Lee-TM boards are absent");
    Outcome outcome = Outcome.of("lee", TEST_BOARD, "--threads", 1);
    assertThat(outcome.out())
        .contains("routes:    203", "depth:     3")
        .containsPattern("cost: +330[4-8]\\b");
  }

  @Test
  void writesPathsInTheOrderOfTheFileAndDrawsThem() throws Exception {
    Path board = board("B 4 4/J 3 0 0 0/J 0 2 0 3/J 2 2 2 2/E");
    Path paths = folder.resolve("paths.txt");
    Path svg = folder.resolve("board.svg");
    assertThat(Outcome.of("lee", board, "--paths", paths, "--svg", svg).status()).isZero();

    assertThat(Files.readAllLines(paths)).containsExactly("3,0 2,0 1,0 0,0", "0,2 0,3", "2,2");
    var picture = DocumentBuilderFactory.newInstance().newDocumentBuilder().parse(svg.toFile());
    assertThat(picture.getElementsByTagName("polyline").getLength()).isEqualTo(3);
    assertThat(picture.getElementsByTagName("circle").getLength()).isEqualTo(5);
  }

  @Test
  void acceptsABoardWithoutRoutes() throws Exception {
    assertThat(Outcome.of("lee", board("B 1 1/E")).out()).contains("routes:    0", "cost:      0");
  }

  @ParameterizedTest
  @ValueSource(strings = {"absent/paths.txt", ".", "board.txt", "board.txt/paths.txt", "board.svg"})
  void refusesAnOutputFileBeforeRouting(String name) throws Exception {
    Path board = board("B 2 1/J 0 0 1 0/E");
    Path svg = folder.resolve("board.svg");
    Outcome outcome = Outcome.of("lee", board, "--svg", svg, "--paths", folder.resolve(name));
    assertThat(outcome.status()).isNotZero();
    assertThat(outcome.err()).startsWith("lee: cannot write ").hasLineCount(1);
    assertThat(board).content().startsWith("B 2 1");
    assertThat(svg).doesNotExist();
  }

  @Test
  void anImpossibleRouteGetsOneMessageAndLeavesOldOutputAlone() throws Exception {
    Path paths = Files.writeString(folder.resolve("paths.txt"), "old");
    Outcome outcome = Outcome.of("lee", board("B 3 1/P 1 0/J 0 0 2 0/E"), "--paths", paths);
    assertThat(outcome.status()).isNotZero();
    assertThat(outcome.err()).contains("line 3", "impossible").hasLineCount(1);
    assertThat(paths).hasContent("old");
  }

  private Path board(String lines) throws Exception {
    return Files.write(folder.resolve("board.txt"), Boards.bytes(lines));
  }
}
