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

  /** Like {@link #transfer}, if the first account has anything: it reads before it writes. */
  void transferIfCovered(int from, int to);

  /** In the contender's best way for a short block that only reads. */
  long sum(int[] accounts);

  /** Like {@link #sum}, for a contender whose best way has to be asked for. */
  default long sumInOrdinaryBlock(int[] accounts) {
    return sum(accounts);
  }

  void incrementEach(int[] accounts);

  /** Sums all accounts, in the contender's best way for a long reader among writers. */
  long audit();
}
