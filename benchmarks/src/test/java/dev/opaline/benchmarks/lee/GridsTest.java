package dev.opaline.benchmarks.lee;

import static org.assertj.core.api.Assertions.assertThat;

import dev.opaline.benchmarks.report.Contender;
import dev.opaline.examples.lee.Board;
import dev.opaline.examples.lee.BoardReader;
import dev.opaline.examples.lee.Checker;
import dev.opaline.examples.lee.Grid;
import dev.opaline.examples.lee.Layout;
import java.nio.file.Files;
import java.nio.file.Path;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.MethodSource;

@Timeout(60)
class GridsTest {
  @ParameterizedTest
  @MethodSource("dev.opaline.benchmarks.lee.Grids#contenders")
  void everyGridCarriesTheRouter(Contender contender, @TempDir Path folder) throws Exception {
    String text = "B 9 9\n" + "J 0 4 8 4\nJ 4 0 4 8\n".repeat(10) + "E\n";
    Board board = BoardReader.read(Files.writeString(folder.resolve("board"), text), warning -> {});
    Grid grid = Grids.create(contender, board.cells());
    int threads = contender == Contender.ARRAY ? 1 : 2;

    Checker.check(Layout.route(board, grid, threads, () -> {}), grid);
    assertThat(grid.finalDepth(4)).isEqualTo(10);
    // Were depths not read, all twenty paths would run straight through the middle.
    assertThat(grid.finalDepth(board.cells() / 2)).isLessThan(10);
  }
}
