package dev.opaline.benchmarks.report;

import java.util.ArrayList;
import java.util.List;

/** What one suite found: Markdown, and a chart of its comparisons. Empty ones are left out. */
public final class Report {
  private final String title;
  private final List<String> paragraphs = new ArrayList<>();
  private final List<Comparison> charted = new ArrayList<>();

  public Report(String title) {
    this.title = title;
  }

  public void note(String text) {
    paragraphs.add(text + "\n");
  }

  public void table(String caption, Table table) {
    note(caption + ":");
    paragraphs.add(table.markdown());
  }

  /** Adds the scores alone. */
  public void scores(Comparison comparison) {
    if (!comparison.rows().isEmpty()) {
      table(comparison.caption() + ", with 95% confidence intervals", comparison.scores());
    }
  }

  /** Adds the scores, Opaline's ratios and a chart. */
  public void compare(Comparison comparison) {
    compare(comparison, false);
  }

  private void compare(Comparison comparison, boolean withMean) {
    scores(comparison);
    if (comparison.hasRatios()) {
      table("Opaline's speed over the other's (below 1× it loses)", comparison.ratios(withMean));
    }
    if (!comparison.rows().isEmpty()) {
      charted.add(comparison);
    }
  }

  /** Like {@link #compare(Comparison)}, with the geometric mean of each column of ratios. */
  public void compareWithMean(Comparison comparison) {
    compare(comparison, true);
  }

  public String markdown() {
    String body =
        paragraphs.isEmpty() ? "Nothing here was chosen.\n" : String.join("\n", paragraphs);
    return "## " + title + "\n\n" + body;
  }

  public boolean hasChart() {
    return !charted.isEmpty();
  }

  /** Returns the chart as SVG. */
  public String chart() {
    return BarChart.draw(title, charted);
  }
}
