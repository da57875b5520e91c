package dev.opaline.stm.matrix;

import java.util.ArrayList;
import java.util.List;
import java.util.stream.Stream;

/** One entry of the matrix: a lone call against a block. */
public final class Race<T> {
  final Kind<T> kind;
  final Kind.Action<T> call;
  final Way way;
  final Kind.Action<T> change;

  private Race(Kind<T> kind, Kind.Action<T> call, Way way, Kind.Action<T> change) {
    this.kind = kind;
    this.call = call;
    this.way = way;
    this.change = change;
  }

  /** The whole matrix, with a row for each lone call. */
  static List<List<Race<?>>> rows() {
    return Stream.concat(RefKinds.all().stream(), CollectionKinds.all().stream())
        .flatMap(kind -> rows(kind))
        .toList();
  }

  private static <T> Stream<List<Race<?>>> rows(Kind<T> kind) {
    return kind.calls.stream().map(call -> row(kind, call));
  }

  private static <T> List<Race<?>> row(Kind<T> kind, Kind.Action<T> call) {
    List<Race<?>> row = new ArrayList<>();
    for (Way way : Way.values()) {
      // A block that can change nothing looks a second time.
      for (Kind.Action<T> change : way.onlyReads() ? List.of(kind.look) : kind.changes) {
        boolean waitsForEver = call.name().startsWith("take") && change.name().equals("clear");
        if (!waitsForEver) {
          row.add(new Race<>(kind, call, way, change));
        }
      }
    }
    return row;
  }

  Run<T> start() {
    return new Run<>(this);
  }

  @Override
  public String toString() {
    return kind.name + " " + call.name() + " against " + way + " " + change.name();
  }
}
