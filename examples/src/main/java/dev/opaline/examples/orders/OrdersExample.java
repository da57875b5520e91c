package dev.opaline.examples.orders;

import com.zaxxer.hikari.HikariDataSource;
import dev.opaline.examples.Arguments;
import dev.opaline.examples.Example;
import dev.opaline.examples.InputException;
import dev.opaline.examples.Workers;
import dev.opaline.examples.orders.Shop.Order;
import dev.opaline.stm.Stats;
import dev.opaline.stm.Stm;
import java.io.PrintStream;
import java.sql.DriverManager;
import java.sql.SQLException;
import java.util.Collections;
import java.util.List;
import java.util.Queue;
import java.util.Set;
import java.util.UUID;
import java.util.concurrent.ConcurrentLinkedQueue;
import java.util.concurrent.atomic.LongAdder;
import javax.sql.DataSource;

/** Clerks race to place orders at a {@link Shop}, some of which the database refuses. */
public final class OrdersExample implements Example {
  public static final String USAGE =
      """
      [--threads N] [--orders N] [--url JDBC_URL]

        --threads N   clerks that place orders at once (default: 4)
        --orders N    how many orders come in (default: 40)
        --url URL     an H2 or PostgreSQL database, in which a table is made and dropped again,
                      as in jdbc:postgresql://localhost/shop?user=me (default: H2 in memory)
      """;

  /** The SQL states of this class mean that a constraint was violated. */
  private static final String CONSTRAINT_VIOLATED = "23";

  @Override
  public void run(List<String> args, PrintStream out, PrintStream err) throws InterruptedException {
    var arguments = new Arguments(args, Set.of("--threads", "--orders", "--url"), Set.of());
    arguments.operands(0);
    int clerks = arguments.count("--threads", 256).orElse(4);
    int orders = arguments.count("--orders", 1_000_000).orElse(40);
    try (HikariDataSource pool = connect(arguments.value("--url").orElse("jdbc:h2:mem:orders"))) {
      new Sale(pool, orders, out).run(clerks);
    } catch (SQLException e) {
      throw new InputException("the database failed: " + e.getMessage());
    }
  }

  private static HikariDataSource connect(String url) throws SQLException {
    DriverManager.getConnection(url).close(); // for the driver's own words on a bad URL
    HikariDataSource pool = new HikariDataSource();
    pool.setJdbcUrl(url);
    return pool;
  }

  private static final class Sale {
    private final PrintStream out;
    private final Queue<Order> incoming = new ConcurrentLinkedQueue<>();
    private final long openingStock;
    private final Shop shop;
    private final LongAdder receipts = new LongAdder();
    private final LongAdder refused = new LongAdder();
    private final LongAdder soldOut = new LongAdder();

    /** Every seventh order is sent twice, and one in six asks for too many. */
    Sale(DataSource pool, int orders, PrintStream out) throws SQLException {
      this.out = out;
      for (int i = 1; i <= orders; i++) {
        incoming.add(new Order(i % 7 == 0 ? i - 1 : i, 1 + i * 5 % (Shop.MOST_PER_ORDER + 1)));
      }
      openingStock = 2L * orders;
      String table = "orders_" + UUID.randomUUID().toString().replace("-", "");
      shop = new Shop(pool, table, openingStock, this::print);
    }

    private void print(String receipt) {
      out.println(receipt);
      receipts.increment();
    }

    void run(int clerks) throws SQLException, InterruptedException {
      try (shop) {
        Stats before = Stm.stats();
        Workers.runAll(Collections.nCopies(clerks, this::serve));
        out.printf("%nreceipts:  %,d%n", receipts.sum());
        out.printf("refused:   %,d, by the database's constraints%n", refused.sum());
        out.printf("sold out:  %,d%n", soldOut.sum());
        out.printf("conflicts: %,d%n", Stm.stats().minus(before).conflicts());
        check();
      }
    }

    private void serve() {
      for (Order order = incoming.poll(); order != null; order = incoming.poll()) {
        try {
          if (!shop.place(order)) {
            soldOut.increment();
          }
        } catch (SQLException e) {
          if (!String.valueOf(e.getSQLState()).startsWith(CONSTRAINT_VIOLATED)) {
            throw new IllegalStateException("A clerk lost the database", e);
          }
          refused.increment();
        }
      }
    }

    private void check() throws SQLException {
      Shop.Totals totals = shop.totals();
      if (totals.orders() != receipts.sum() || totals.sold() + shop.stock() != openingStock) {
        throw new IllegalStateException("The database, the stock and the receipts disagree");
      }
      out.printf(
          "checked:   one receipt for each row; %,d in the database + %,d in stock = %,d%n",
          totals.sold(), shop.stock(), openingStock);
    }
  }
}
