package dev.opaline.benchmarks.programs;

import java.util.ArrayList;
import java.util.List;

/** A program with one kind of key, and about so many entries in its hash maps. */
record Variant(String program, boolean hasStringKeys, int entries) {
  static final String ORDER_BOOK = "orderBook";

  private static final int USUAL = 16_384;
  private static final int SMALL = 1_000;
  private static final int LARGE = 1_000_000;

  static final List<Variant> ALL = all();

  private static List<Variant> all() {
    List<Variant> all = new ArrayList<>();
    for (int entries : List.of(USUAL, SMALL, LARGE)) {
      for (String program : List.of("travel", "service")) {
        all.add(new Variant(program, false, entries));
        all.add(new Variant(program, true, entries));
      }
    }
    all.add(new Variant(ORDER_BOOK, false, USUAL));
    return List.copyOf(all);
  }

  static Variant named(String name) {
    return ALL.stream()
        .filter(each -> each.name().equals(name))
        .findFirst()
        .orElseThrow(() -> new IllegalArgumentException("There is no program " + name));
  }

  String name() {
    return program
        + (hasStringKeys ? "-strings" : "")
        + (entries == SMALL ? "-1k" : entries == LARGE ? "-1m" : "");
  }

  boolean isLarge() {
    return entries == LARGE;
  }

  /** Whether the yardstick has all the collections that it needs. */
  boolean hasOnlyHashMaps() {
    return !program.equals(ORDER_BOOK);
  }

  Program open(Toolkit<?> toolkit) {
    return switch (program) {
      case "travel" -> new Travel<>(toolkit, entries, hasStringKeys);
      case "service" -> new Service<>(toolkit, entries, hasStringKeys);
      default -> new OrderBook<>(toolkit);
    };
  }
}
