package dev.opaline.stm.collections;

import java.util.concurrent.atomic.LongAdder;

/** A key with a chosen hash, which counts how often it is compared in any way. */
record Colliding(int id, int hash) implements Comparable<Colliding> {
  static final LongAdder COMPARISONS = new LongAdder();

  @Override
  public int hashCode() {
    return hash;
  }

  @Override
  public boolean equals(Object other) {
    COMPARISONS.increment();
    return other instanceof Colliding key && key.id == id;
  }

  @Override
  public int compareTo(Colliding other) {
    COMPARISONS.increment();
    return Integer.compare(id, other.id);
  }

  /** The same, without an order. */
  record Unordered(int id, int hash) {
    @Override
    public int hashCode() {
      return hash;
    }

    @Override
    public boolean equals(Object other) {
      return other instanceof Unordered key && key.id == id;
    }
  }
}
