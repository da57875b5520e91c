package dev.opaline.examples;

import dev.opaline.examples.bank.BankExample;
import dev.opaline.examples.elision.ElisionExample;
import dev.opaline.examples.jobs.JobsExample;
import dev.opaline.examples.ledger.LedgerExample;
import dev.opaline.examples.lee.LeeExample;
import dev.opaline.examples.orders.OrdersExample;
import dev.opaline.examples.philosophers.PhilosophersExample;
import dev.opaline.examples.pipeline.PipelineExample;
import dev.opaline.examples.reservations.ReservationsExample;
import dev.opaline.examples.wiki.WikiExample;
import java.io.PrintStream;
import java.util.List;
import java.util.Optional;

/** The list of examples, and the entry point of {@code examples/run}. */
public final class Examples {
  private record Entry(String name, String description, String usage, Example example) {}

  private static final List<Entry> ALL =
      List.of(
          new Entry(
              "bank",
              "Concurrent transfers, a live auditor and a withdrawal that waits for funds",
              BankExample.USAGE,
              new BankExample()),
          new Entry(
              "lee",
              "Routes a circuit board, one transaction a route, then checks and draws it",
              LeeExample.USAGE,
              new LeeExample()),
          new Entry(
              "orders",
              "A ref and a JDBC transaction that commit or fail together, with one receipt each",
              OrdersExample.USAGE,
              new OrdersExample()),
          new Entry(
              "elision",
              "The same code on ReentrantLock and on ElidedLock, with abort counts",
              ElisionExample.USAGE,
              new ElisionExample()),
          new Entry(
              "reservations",
              "Seat holds that expire, found by indexes and shown live from a feed",
              ReservationsExample.USAGE,
              new ReservationsExample()),
          new Entry(
              "ledger",
              "Moves orders, appends to a ledger and updates totals as one; kill it at any time",
              LedgerExample.USAGE,
              new LedgerExample()),
          new Entry(
              "jobs",
              "A durable job queue with retries at set times; kill it at any time",
              JobsExample.USAGE,
              new JobsExample()),
          new Entry(
              "wiki",
              "Plain page objects: a rename rewrites all links while others edit and read",
              WikiExample.USAGE,
              new WikiExample()),
          new Entry(
              "philosophers",
              "The dining philosophers with retry, a protected object, holds and locking blocks",
              PhilosophersExample.USAGE,
              new PhilosophersExample()),
          new Entry(
              "pipeline",
              "Orders change owner along channels, and a former owner is refused",
              PipelineExample.USAGE,
              new PipelineExample()));

  private static final int BAD_INPUT = 2;

  private Examples() {}

  public static void main(String[] args) throws InterruptedException {
    System.exit(run(List.of(args), System.out, System.err));
  }

  /** Runs the example that the first argument names, and returns the exit status. */
  static int run(List<String> args, PrintStream out, PrintStream err) throws InterruptedException {
    if (args.isEmpty() || Arguments.asksForHelp(args.subList(0, 1))) {
      list(out);
      return 0;
    }
    String name = args.get(0);
    Optional<Entry> entry = ALL.stream().filter(each -> each.name().equals(name)).findFirst();
    if (entry.isEmpty()) {
      err.println("There is no example named '" + name + "'.");
      list(err);
      return BAD_INPUT;
    }
    if (Arguments.asksForHelp(args)) {
      out.print("Usage: examples/run " + name + " " + entry.get().usage());
      return 0;
    }
    try {
      entry.get().example().run(args.subList(1, args.size()), out, err);
      return 0;
    } catch (InputException e) {
      err.println(name + ": " + e.getMessage());
      return BAD_INPUT;
    }
  }

  private static void list(PrintStream out) {
    out.printf("Usage: examples/run EXAMPLE [--help | ARGUMENT...]%n%n");
    ALL.forEach(entry -> out.printf("  %-13s %s%n", entry.name(), entry.description()));
  }
}
