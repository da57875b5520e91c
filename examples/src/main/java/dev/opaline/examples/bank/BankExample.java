package dev.opaline.examples.bank;

import dev.opaline.examples.Arguments;
import dev.opaline.examples.Example;
import dev.opaline.examples.Workers;
import dev.opaline.stm.Stats;
import dev.opaline.stm.Stm;
import java.io.PrintStream;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collections;
import java.util.List;
import java.util.Set;
import java.util.concurrent.ForkJoinPool;
import java.util.concurrent.ThreadLocalRandom;
import java.util.concurrent.atomic.LongAdder;

/** A day at a {@link Bank}: tellers transfer, an auditor checks, and a saver waits for funds. */
public final class BankExample implements Example {
  public static final String USAGE =
      """
      [--threads N] [--seconds N]

        --threads N   tellers that transfer at once (default: one a processor, at least 2)
        --seconds N   how long they work (default: 2)
      """;

  private static final int ACCOUNTS = 1_000;
  private static final long OPENING_BALANCE = 1_000;
  private static final long TOTAL = ACCOUNTS * OPENING_BALANCE;

  /** One more account, which starts empty and which the tellers leave alone. */
  private static final int SAVINGS = ACCOUNTS;

  private static final int INSTALMENTS = 4;
  private static final long INSTALMENT = 125;

  @Override
  public void run(List<String> args, PrintStream out, PrintStream err) throws InterruptedException {
    var arguments = new Arguments(args, Set.of("--threads", "--seconds"), Set.of());
    arguments.operands(0);
    int processors = Runtime.getRuntime().availableProcessors();
    int tellers = arguments.count("--threads", 1_024).orElse(Math.max(2, processors));
    int seconds = arguments.count("--seconds", 3_600).orElse(2);
    new Day(out, seconds).run(tellers);
  }

  private static final class Day {
    private final PrintStream out;
    private final int seconds;
    private final Bank bank;
    private final LongAdder transfers = new LongAdder();
    private final LongAdder audits = new LongAdder();
    private volatile boolean open = true;

    Day(PrintStream out, int seconds) {
      this.out = out;
      this.seconds = seconds;
      long[] balances = new long[ACCOUNTS + 1];
      Arrays.fill(balances, 0, ACCOUNTS, OPENING_BALANCE);
      bank = new Bank(balances);
    }

    void run(int tellers) throws InterruptedException {
      out.printf("Accounts: %,d, tellers: %d, auditors: 1, for %d s%n", ACCOUNTS, tellers, seconds);
      List<Workers.Task> people = new ArrayList<>(List.of(this::save, this::pay, this::audit));
      people.addAll(Collections.nCopies(tellers, this::transfer));

      Display display = new Display(out);
      bank.liveTotal(ForkJoinPool.commonPool()).subscribe(display);
      Stats before = Stm.stats();
      long start = System.nanoTime();
      try {
        Workers.runAll(people);
      } finally {
        open = false;
      }
      double elapsed = (System.nanoTime() - start) / 1e9;
      Stats stats = Stm.stats().minus(before);
      display.closeAt(TOTAL - INSTALMENTS * INSTALMENT);

      out.printf("%ntransfers: %,d (%,.0f a second)%n", transfers.sum(), transfers.sum() / elapsed);
      out.printf("audits:    %,d, each of which found the right total%n", audits.sum());
      out.printf("conflicts: %,d%n", stats.conflicts());
      out.printf("waits:     %,d%n", stats.waits());
      out.printf("total:     %,d (checked: the same as at opening)%n", checkedTotal());
    }

    private void transfer() {
      var random = ThreadLocalRandom.current();
      while (open) {
        if (bank.transfer(
            random.nextInt(ACCOUNTS), random.nextInt(ACCOUNTS), random.nextLong(1, 100))) {
          transfers.increment();
        }
      }
    }

    private void audit() {
      do {
        checkedTotal();
        audits.increment();
      } while (open);
    }

    private void save() {
      long wanted = INSTALMENTS * INSTALMENT;
      out.printf("A saver asks for %d from an empty account, and waits%n", wanted);
      bank.withdraw(SAVINGS, wanted);
      out.printf("The saver wakes and withdraws %d%n", wanted);
    }

    /** Fills the savings account in the course of the day, then closes the bank. */
    private void pay() throws InterruptedException {
      long pauseMillis = seconds * 1_000L / (INSTALMENTS + 1);
      for (int i = 0; i < INSTALMENTS; i++) {
        Thread.sleep(pauseMillis);
        out.printf("  paying in %d, after %,d transfers%n", INSTALMENT, transfers.sum());
        int payer = 0;
        while (!bank.transfer(payer, SAVINGS, INSTALMENT)) {
          payer = (payer + 1) % ACCOUNTS;
        }
      }
      Thread.sleep(pauseMillis);
      open = false;
    }

    private long checkedTotal() {
      long total = bank.audit();
      if (total != TOTAL) {
        throw new IllegalStateException("The bank holds " + total + " instead of " + TOTAL);
      }
      return total;
    }
  }
}
