package dev.opaline.benchmarks.accounts;

/** One contender's accounts. Each call is one transaction. */
interface Accounts {
  int COUNT = 1_024;

  /** Far from the small values whose boxes the JVM caches, so no run starts faster than it ends. */
  long OPENING_BALANCE = 1_000_000;

  long OPENING_TOTAL = COUNT * OPENING_BALANCE;

  /** Adds 1 to an account. */
  void increment(int account);

  /** Moves 1 between two accounts. */
  void transfer(int from, int to);

  long sum(int[] accounts);

  void incrementEach(int[] accounts);

  /** Sums all accounts, in the contender's best way for a long reader among writers. */
  long audit();
}
