package dev.opaline.examples.orders;

import dev.opaline.examples.Arguments;
import dev.opaline.examples.Example;
import dev.opaline.examples.Workers;
import dev.opaline.examples.orders.Shop.Order;
import dev.opaline.stm.Stats;
import dev.opaline.stm.Stm;
import dev.opaline.stm.StmException;
import java.io.PrintStream;
import java.sql.Connection;
import java.sql.DriverManager;
import java.sql.ResultSet;
import java.sql.SQLException;
import java.sql.Statement;
import java.util.Collections;
import java.util.List;
import java.util.Queue;
import java.util.Set;
import java.util.UUID;
import java.util.concurrent.ConcurrentLinkedQueue;
import java.util.concurrent.atomic.LongAdder;

/** Clerks race to place orders at a {@link Shop}, some of which the database refuses. */
public final class OrdersExample implements Example {
  public static final String USAGE =
      """
      [--threads N] [--orders N]

        --threads N   clerks that place orders at once (default: 4)
        --orders N    how many orders come in (default: 40)
      """;

  /** The SQL states of this class mean that a constraint was violated. */
  private static final String CONSTRAINT_VIOLATED = "23";

  @Override
  public void run(List<String> args, PrintStream out, PrintStream err) throws InterruptedException {
    var arguments = new Arguments(args, Set.of("--threads", "--orders"), Set.of());
    arguments.operands(0);
    int clerks = arguments.count("--threads", 256).orElse(4);
    int orders = arguments.count("--orders", 1_000_000).orElse(40);
    try {
      new Sale(orders, out).run(clerks);
    } catch (SQLException e) {
      throw new IllegalStateException("The database failed", e);
    }
  }

  private static final class Sale {
    private final String url = "jdbc:h2:mem:" + UUID.randomUUID();
    private final PrintStream out;
    private final Queue<Order> incoming = new ConcurrentLinkedQueue<>();
    private final long openingStock;
    private final Shop shop;
    private final LongAdder receipts = new LongAdder();
    private final LongAdder refused = new LongAdder();
    private final LongAdder soldOut = new LongAdder();

    /** Every seventh order is sent twice, and one in six asks for too many. */
    Sale(int orders, PrintStream out) {
      this.out = out;
      for (int i = 1; i <= orders; i++) {
        incoming.add(new Order(i % 7 == 0 ? i - 1 : i, 1 + i * 5 % (Shop.MOST_PER_ORDER + 1)));
      }
      openingStock = 2L * orders;
      shop = new Shop(openingStock, this::print);
    }

    private void print(String receipt) {
      out.println(receipt);
      receipts.increment();
    }

    void run(int clerks) throws SQLException, InterruptedException {
      try (Connection database = DriverManager.getConnection(url)) {
        Shop.createTable(database);
        Stats before = Stm.stats();
        Workers.runAll(Collections.nCopies(clerks, this::serve));
        out.printf("%nreceipts:  %,d%n", receipts.sum());
        out.printf("refused:   %,d, by the database's constraints%n", refused.sum());
        out.printf("sold out:  %,d%n", soldOut.sum());
        out.printf("conflicts: %,d%n", Stm.stats().minus(before).conflicts());
        check(database);
      }
    }

    private void serve() {
      try (Connection database = DriverManager.getConnection(url)) {
        database.setAutoCommit(false);
        for (Order order = incoming.poll(); order != null; order = incoming.poll()) {
          place(order, database);
        }
      } catch (SQLException e) {
        throw new IllegalStateException("A clerk lost the database", e);
      }
    }

    private void place(Order order, Connection database) {
      try {
        if (!shop.place(order, database)) {
          soldOut.increment();
        }
      } catch (StmException e) {
        if (!(e.getCause() instanceof SQLException sql
            && sql.getSQLState().startsWith(CONSTRAINT_VIOLATED))) {
          throw e;
        }
        refused.increment();
      }
    }

    private void check(Connection database) throws SQLException {
      try (Statement query = database.createStatement();
          ResultSet totals = query.executeQuery("SELECT COUNT(*), SUM(quantity) FROM orders")) {
        totals.next();
        long sold = totals.getLong(2);
        if (totals.getLong(1) != receipts.sum() || sold + shop.stock() != openingStock) {
          throw new IllegalStateException("The database, the stock and the receipts disagree");
        }
        out.printf(
            "checked:   one receipt for each row; %,d in the database + %,d in stock = %,d%n",
            sold, shop.stock(), openingStock);
      }
    }
  }
}
