package dev.opaline.benchmarks.report;

import dev.opaline.benchmarks.paired.Turns;
import java.util.ArrayList;
import java.util.Collections;
import java.util.Comparator;
import java.util.EnumMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.function.Predicate;

/** The contenders' scores in one unit, row by row, and Opaline's ratios to them. */
public final class Comparison {
  /** Which way a score is good. */
  public enum Better {
    HIGHER,
    LOWER
  }

  /** A column of ratios, each to the best of some contenders. */
  private record Rival(String label, Predicate<Contender> members) {}

  private static final String ABSENT = "-";

  private final String unit;
  private final Better better;
  private final Comparator<Score> worstFirst;
  private final Map<String, Map<Contender, Score>> rows = new LinkedHashMap<>();

  public Comparison(String unit, Better better) {
    this.unit = unit;
    this.better = better;
    Comparator<Score> lowestFirst = Comparator.comparingDouble(Score::value);
    worstFirst = better == Better.HIGHER ? lowestFirst : lowestFirst.reversed();
  }

  /** Returns the label of a row for a workload at a thread count. */
  public static String row(String workload, int threads) {
    return workload + ", " + threads + (threads == 1 ? " thread" : " threads");
  }

  public void put(String row, Contender contender, Score score) {
    rows.computeIfAbsent(row, label -> new EnumMap<>(Contender.class)).put(contender, score);
  }

  Map<String, Map<Contender, Score>> rows() {
    return Collections.unmodifiableMap(rows);
  }

  String caption() {
    return unit + (better == Better.HIGHER ? " (higher is better)" : " (lower is better)");
  }

  List<Contender> contenders() {
    return rows.values().stream()
        .flatMap(row -> row.keySet().stream())
        .distinct()
        .sorted()
        .toList();
  }

  Table scores() {
    List<String> header = new ArrayList<>(List.of("Workload"));
    contenders().forEach(contender -> header.add(contender.label()));
    Table table = new Table(header);
    rows.forEach(
        (label, row) -> {
          List<String> cells = new ArrayList<>(List.of(label));
          contenders().forEach(each -> cells.add(show(Optional.ofNullable(row.get(each)))));
          table.add(cells);
        });
    return table;
  }

  boolean hasRatios() {
    return contenders().contains(Contender.OPALINE) && contenders().size() > 1;
  }

  Table ratios(boolean withMean) {
    List<Rival> rivals = rivals();
    List<String> header = new ArrayList<>(List.of("Workload"));
    rivals.forEach(rival -> header.add("vs " + rival.label()));
    Table table = new Table(header);
    rows.forEach(
        (label, row) -> {
          List<String> cells = new ArrayList<>(List.of(label));
          rivals.forEach(rival -> cells.add(show(ratio(row, rival))));
          table.add(cells);
        });
    if (withMean) {
      List<String> cells = new ArrayList<>(List.of("Geometric mean"));
      rivals.forEach(rival -> cells.add(show(mean(rival))));
      table.add(cells);
    }
    return table;
  }

  private List<Rival> rivals() {
    List<Rival> rivals = new ArrayList<>();
    for (Contender contender : contenders()) {
      if (contender != Contender.OPALINE) {
        rivals.add(new Rival(contender.label(), contender::equals));
      }
    }
    int peers = (int) contenders().stream().filter(Contender::isPeer).count();
    if (peers > 1) {
      rivals.add(peers, new Rival("best peer", Contender::isPeer));
    }
    return rivals;
  }

  private Optional<Ratio> ratio(Map<Contender, Score> row, Rival rival) {
    Optional<Score> best =
        row.keySet().stream().filter(rival.members()).map(row::get).max(worstFirst);
    return Optional.ofNullable(row.get(Contender.OPALINE))
        .flatMap(ours -> best.map(theirs -> ratio(ours, theirs)));
  }

  private Ratio ratio(Score ours, Score theirs) {
    if (ours.turns() != null && theirs.turns() != null) {
      Turns.Ratio paired = ours.turns().over(theirs.turns());
      return new Ratio(paired.value(), false, false, paired);
    }
    double quotient = ours.value() / theirs.value();
    return new Ratio(
        better == Better.HIGHER ? quotient : 1 / quotient, theirs.cutOff(), ours.cutOff(), null);
  }

  private Optional<Ratio> mean(Rival rival) {
    List<Ratio> ratios = rows.values().stream().flatMap(row -> ratio(row, rival).stream()).toList();
    return ratios.isEmpty() ? Optional.empty() : Optional.of(Ratio.geometricMean(ratios));
  }

  private static String show(Optional<?> figure) {
    return figure.map(Object::toString).orElse(ABSENT);
  }
}
