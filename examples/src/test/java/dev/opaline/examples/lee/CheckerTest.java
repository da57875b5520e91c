package dev.opaline.examples.lee;

import static org.assertj.core.api.Assertions.assertThatCode;
import static org.assertj.core.api.Assertions.assertThatIllegalStateException;

import java.util.Arrays;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class CheckerTest {
  /** Cells 0 to 8, with a pad in the middle and a route from corner to corner. */
  private final Board board = Boards.of("B 3 3/P 1 1/J 0 0 2 2/E");

  private final OpalineGrid grid = new OpalineGrid(board.cells());

  @Test
  void acceptsASoundLayout() {
    Layout layout = lay("0 1 2 5 8");
    assertThatCode(() -> Checker.check(layout, grid)).doesNotThrowAnyException();
  }

  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      textBlock =
          """
          0 1 2 5       | does not join its ends
          8 5 2 1 0     | does not join its ends
          0 1 5 8       | jumps from 1,0 to 2,1
          0 1 2 3 6 7 8 | jumps from 2,0 to 0,1
          0 1 4 5 8     | crosses the pad at 1,1
          """)
  void rejectsABrokenPath(String cells, String problem) {
    assertRejected(lay(cells), "line 3 " + problem);
  }

  @Test
  void rejectsAMissingPath() {
    assertRejected(new Layout(board, List.of()), "0 paths were laid for 1 routes");
  }

  @Test
  void rejectsACountThatIsTooHigh() {
    Layout layout = lay("0 1 2 5 8");
    grid.deepen(6);
    assertRejected(layout, "0,2 has depth 1, but 0 paths");
  }

  @Test
  void rejectsALostUpdate() {
    assertRejected(new Layout(board, List.of(new int[] {0, 1, 2, 5, 8})), "depth 0, but 1 paths");
  }

  private Layout lay(String cells) {
    int[] path = Arrays.stream(cells.split(" ")).mapToInt(Integer::parseInt).toArray();
    Arrays.stream(path).forEach(grid::deepen);
    return new Layout(board, List.of(path));
  }

  private void assertRejected(Layout layout, String problem) {
    assertThatIllegalStateException()
        .isThrownBy(() -> Checker.check(layout, grid))
        .withMessageContaining(problem);
  }
}
