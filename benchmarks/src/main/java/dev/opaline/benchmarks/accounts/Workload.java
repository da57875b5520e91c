package dev.opaline.benchmarks.accounts;

import java.util.Locale;

/** The core suite's transactions. Each has a method of its name in {@link CoreBenchmark}. */
enum Workload {
  COUNTER(1, 1),
  TRANSFER(2, 0),
  CHECKED(2, 0),
  READ10(10, 0),
  READONLY10(10, 0),
  WRITE100(100, 100);

  private final int accounts;
  private final int growth;

  Workload(int accounts, int growth) {
    this.accounts = accounts;
    this.growth = growth;
  }

  static Workload named(String label) {
    return valueOf(label.toUpperCase(Locale.ROOT));
  }

  String label() {
    return this == READONLY10 ? "readOnly10" : name().toLowerCase(Locale.ROOT);
  }

  boolean onlyReads() {
    return this == READ10 || this == READONLY10;
  }

  Teller newTeller(int seed) {
    return new Teller(seed, accounts);
  }

  /** Checks that the accounts hold what they must after so many transactions of this kind. */
  void check(long total, long operations) {
    long expected = Accounts.OPENING_TOTAL + operations * growth;
    if (total != expected) {
      throw new IllegalStateException(label() + " left a total of " + total + ", not " + expected);
    }
  }
}
