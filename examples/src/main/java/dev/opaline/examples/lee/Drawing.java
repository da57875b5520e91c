package dev.opaline.examples.lee;

import java.util.List;

/** Pictures of a routed board. */
final class Drawing {
  private static final List<String> WIRE_COLOURS =
      List.of("#ffb454", "#7fd8f7", "#f78fb3", "#b8e986", "#c9a7ff", "#fff1a8");
  private static final double SVG_PIXELS = 1_200;

  private static final int TEXT_COLUMNS = 80;
  private static final int TEXT_ROWS = 40;
  private static final String SHADES = " .:-=+*#";

  private Drawing() {}

  /** Draws each path as a wire, and the pads over the wires. */
  static String svg(Layout layout) {
    Board board = layout.board();
    double scale = SVG_PIXELS / (Math.max(board.width(), board.height()) + 1);
    var svg = new StringBuilder();
    svg.append(
        """
        <svg xmlns="http://www.w3.org/2000/svg" width="%1$s" height="%2$s" viewBox="0 0 %3$s %4$s">
        <rect width="%3$s" height="%4$s" fill="#0d2b20"/>
        <g transform="translate(1 1)" fill="none" stroke-width="0.5" stroke-opacity="0.8" \
        stroke-linejoin="round">
        """
            .formatted(
                (int) Math.ceil(scale * (board.width() + 1)),
                (int) Math.ceil(scale * (board.height() + 1)),
                board.width() + 1,
                board.height() + 1));
    for (int i = 0; i < layout.paths().size(); i++) {
      String colour = WIRE_COLOURS.get(i % WIRE_COLOURS.size());
      String points = corners(board, layout.paths().get(i));
      svg.append("<polyline stroke=\"%s\" points=\"%s\"/>\n".formatted(colour, points));
    }
    svg.append("</g>\n<g transform=\"translate(1 1)\" fill=\"#ffffff\">\n");
    for (int pad : board.pads()) {
      svg.append(
          "<circle cx=\"%s\" cy=\"%s\" r=\"0.45\"/>\n".formatted(board.x(pad), board.y(pad)));
    }
    return svg.append("</g>\n</svg>\n").toString();
  }

  private static String corners(Board board, int[] path) {
    var points = new StringBuilder(board.point(path[0]));
    for (int i = 1; i < path.length; i++) {
      if (i == path.length - 1 || path[i + 1] - path[i] != path[i] - path[i - 1]) {
        points.append(' ').append(board.point(path[i]));
      }
    }
    return points.toString();
  }

  /** Draws the board to fit a terminal, darker where there is more wire. */
  static String text(Layout layout) {
    Board board = layout.board();
    // A character is about twice as tall as it is wide.
    int across =
        Math.max(ceilDiv(board.width(), TEXT_COLUMNS), ceilDiv(board.height(), 2 * TEXT_ROWS));
    int down = 2 * across;
    int columns = ceilDiv(board.width(), across);
    long[][] wire = new long[ceilDiv(board.height(), down)][columns];
    long most = 1;
    for (int[] path : layout.paths()) {
      for (int cell : path) {
        most = Math.max(most, ++wire[board.y(cell) / down][board.x(cell) / across]);
      }
    }
    String edge = "+" + "-".repeat(columns) + "+\n";
    var text = new StringBuilder(edge);
    for (long[] row : wire) {
      text.append('|');
      for (long amount : row) {
        text.append(SHADES.charAt(ceilDiv(amount * (SHADES.length() - 1), most)));
      }
      text.append("|\n");
    }
    return text.append(edge).toString();
  }

  private static int ceilDiv(long dividend, long divisor) {
    return (int) ((dividend + divisor - 1) / divisor);
  }
}
