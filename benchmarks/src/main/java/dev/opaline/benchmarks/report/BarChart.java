package dev.opaline.benchmarks.report;

import java.util.List;
import java.util.Map;

/** Draws comparisons as SVG: a panel of bars for each row, each panel on its own linear scale. */
final class BarChart {
  private static final int PANELS_ACROSS = 3;
  private static final int PANEL_WIDTH = 310;
  private static final int MARGIN = 16;
  private static final int LINE = 18;
  private static final int LABEL_WIDTH = 76;
  private static final int LONGEST_BAR = 150;

  private final StringBuilder body = new StringBuilder();

  private BarChart() {}

  static String draw(String title, List<Comparison> comparisons) {
    BarChart chart = new BarChart();
    int y = MARGIN + LINE;
    chart.text(MARGIN, y, "font-size=\"16\" font-weight=\"bold\"", title);
    for (Comparison comparison : comparisons) {
      y = chart.comparison(comparison, y + LINE);
    }
    return """
        <svg xmlns="http://www.w3.org/2000/svg" width="%1$s" height="%2$s" viewBox="0 0 %1$s %2$s" \
        font-family="sans-serif" font-size="12">
        <rect width="%1$s" height="%2$s" fill="#ffffff"/>
        %3$s</svg>
        """
        .formatted(2 * MARGIN + PANELS_ACROSS * PANEL_WIDTH, y, chart.body);
  }

  /** Draws from {@code top} down, and returns where it ended. */
  private int comparison(Comparison comparison, int top) {
    text(MARGIN, top, "fill=\"#495057\"", comparison.caption() + "; each panel has its own scale");
    int panelHeight = (comparison.contenders().size() + 2) * LINE;
    int count = 0;
    int y = top;
    for (var row : comparison.rows().entrySet()) {
      y = top + 2 * LINE + count / PANELS_ACROSS * panelHeight;
      panel(MARGIN + count % PANELS_ACROSS * PANEL_WIDTH, y, row.getKey(), row.getValue());
      count++;
    }
    return y + panelHeight - LINE;
  }

  private void panel(int x, int top, String label, Map<Contender, Score> scores) {
    text(x, top, "font-weight=\"bold\"", label);
    double greatest = scores.values().stream().mapToDouble(Score::value).max().orElseThrow();
    int y = top;
    for (var entry : scores.entrySet()) {
      y += LINE;
      Score score = entry.getValue();
      int length = (int) Math.max(1, Math.round(LONGEST_BAR * score.value() / greatest));
      text(x, y, "", entry.getKey().label());
      body.append(
          "<rect x=\"%s\" y=\"%s\" width=\"%s\" height=\"13\" fill=\"%s\"/>\n"
              .formatted(x + LABEL_WIDTH, y - 11, length, entry.getKey().colour()));
      text(x + LABEL_WIDTH + length + 4, y, "", score.withoutError());
    }
  }

  private void text(int x, int y, String style, String text) {
    String escaped = text.replace("&", "&amp;").replace("<", "&lt;");
    body.append("<text x=\"%s\" y=\"%s\" %s>%s</text>\n".formatted(x, y, style, escaped));
  }
}
