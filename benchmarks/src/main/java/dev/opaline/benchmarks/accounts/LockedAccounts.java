package dev.opaline.benchmarks.accounts;

import java.util.concurrent.locks.ReentrantLock;
import java.util.stream.LongStream;

/** A plain array under one lock. */
final class LockedAccounts implements Accounts {
  private final ReentrantLock lock = new ReentrantLock();
  private final long[] balances = LongStream.generate(() -> OPENING_BALANCE).limit(COUNT).toArray();

  @Override
  public void increment(int account) {
    lock.lock();
    try {
      balances[account]++;
    } finally {
      lock.unlock();
    }
  }

  @Override
  public void transfer(int from, int to) {
    lock.lock();
    try {
      balances[from]--;
      balances[to]++;
    } finally {
      lock.unlock();
    }
  }

  @Override
  public void transferIfCovered(int from, int to) {
    lock.lock();
    try {
      if (balances[from] > 0) {
        balances[from]--;
        balances[to]++;
      }
    } finally {
      lock.unlock();
    }
  }

  @Override
  public long sum(int[] accounts) {
    lock.lock();
    try {
      long sum = 0;
      for (int account : accounts) {
        sum += balances[account];
      }
      return sum;
    } finally {
      lock.unlock();
    }
  }

  @Override
  public void incrementEach(int[] accounts) {
    lock.lock();
    try {
      for (int account : accounts) {
        balances[account]++;
      }
    } finally {
      lock.unlock();
    }
  }

  @Override
  public long audit() {
    lock.lock();
    try {
      long sum = 0;
      for (long balance : balances) {
        sum += balance;
      }
      return sum;
    } finally {
      lock.unlock();
    }
  }
}
