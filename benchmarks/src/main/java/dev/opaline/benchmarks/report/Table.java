package dev.opaline.benchmarks.report;

import java.util.ArrayList;
import java.util.List;

/** A Markdown table that lines up in a terminal too: labels on the left, figures on the right. */
public final class Table {
  private final List<List<String>> rows = new ArrayList<>();

  public Table(List<String> header) {
    rows.add(List.copyOf(header));
  }

  /** Adds a row with a cell for each column. */
  public void add(List<String> cells) {
    rows.add(List.copyOf(cells));
  }

  public String markdown() {
    List<String> rule = new ArrayList<>();
    for (int column = 0; column < rows.get(0).size(); column++) {
      rule.add("-".repeat(width(column) - 1) + (column == 0 ? "-" : ":"));
    }
    var text = new StringBuilder(line(rows.get(0))).append(line(rule));
    rows.stream().skip(1).map(this::line).forEach(text::append);
    return text.toString();
  }

  private String line(List<String> cells) {
    var line = new StringBuilder("|");
    for (int column = 0; column < cells.size(); column++) {
      String cell = cells.get(column);
      String padding = " ".repeat(width(column) - cell.length());
      line.append(' ').append(column == 0 ? cell + padding : padding + cell).append(" |");
    }
    return line.append('\n').toString();
  }

  private int width(int column) {
    return rows.stream().mapToInt(row -> row.get(column).length()).reduce(3, Math::max);
  }
}
