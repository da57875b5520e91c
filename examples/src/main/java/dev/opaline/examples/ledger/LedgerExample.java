package dev.opaline.examples.ledger;

import dev.opaline.examples.Arguments;
import dev.opaline.examples.Example;
import dev.opaline.examples.InputException;
import dev.opaline.stm.StmException;
import dev.opaline.stm.io.TFileSystem;
import java.io.IOException;
import java.io.PrintStream;
import java.nio.file.FileSystem;
import java.nio.file.InvalidPathException;
import java.nio.file.Path;
import java.util.List;
import java.util.Set;

/** Books orders into files. Kill it at any moment, and the next run finds the books in balance. */
public final class LedgerExample implements Example {
  public static final String USAGE =
      """
      DIR [--orders N]

        DIR          where the books are kept; made if need be
        --orders N   how many orders to make up when DIR/inbox is empty (default: 1000)

      An order is a file NAME.order that holds an amount. Kill the program at any moment,
      and run it again.
      """;

  @Override
  public void run(List<String> args, PrintStream out, PrintStream err) {
    var arguments = new Arguments(args, Set.of("--orders"), Set.of());
    List<String> operands = arguments.operands(1);
    if (operands.isEmpty()) {
      throw new InputException("name the folder for the books; --help shows the usage");
    }
    int orders = arguments.count("--orders", 100_000).orElse(1_000);
    try (FileSystem fs = TFileSystem.open(Path.of(operands.get(0)))) {
      work(new Books(fs), orders, out);
    } catch (IOException | InvalidPathException | StmException e) {
      throw new InputException("cannot keep the books in " + operands.get(0) + ": " + e);
    }
  }

  private static void work(Books books, int orders, PrintStream out) throws IOException {
    report("At the start", books.audit(), out);
    if (books.waiting().isEmpty()) {
      books.receive(orders);
    }
    List<Path> waiting = books.waiting();
    out.printf("%,d orders in the inbox%n", waiting.size());
    for (Path order : waiting) {
      books.book(order);
      if (books.bookedNow.get() % Math.max(1, waiting.size() / 10) == 0) {
        out.printf("  booked %,d%n", books.bookedNow.get());
      }
    }
    report("At the end", books.audit(), out);
  }

  private static void report(String when, Books.Totals totals, PrintStream out) {
    out.printf(
        "%s the books balance: %,d orders for %,d in the ledger, the totals and the files%n",
        when, totals.orders(), totals.amount());
  }
}
