package dev.opaline.examples.orders;

import static dev.opaline.stm.Stm.atomic;
import static dev.opaline.stm.Stm.commitWith;
import static dev.opaline.stm.Stm.defer;

import dev.opaline.stm.Change;
import dev.opaline.stm.StmException;
import dev.opaline.stm.TLong;
import java.sql.Connection;
import java.sql.PreparedStatement;
import java.sql.SQLException;
import java.sql.Statement;
import java.util.function.Consumer;

/** Stock in memory and orders in a database, which change together or not at all. */
final class Shop {
  /** The database refuses an id that it has seen, and a quantity above this. */
  static final int MOST_PER_ORDER = 5;

  record Order(int id, int quantity) {}

  private final TLong stock;
  private final Consumer<String> printer;

  Shop(long stock, Consumer<String> printer) {
    this.stock = new TLong(stock).named("stock");
    this.printer = printer;
  }

  static void createTable(Connection database) throws SQLException {
    try (Statement statement = database.createStatement()) {
      statement.execute(
          "CREATE TABLE orders (id INT PRIMARY KEY, quantity INT CHECK (quantity BETWEEN 1 AND %d))"
              .formatted(MOST_PER_ORDER));
    }
  }

  long stock() {
    return stock.get();
  }

  /**
   * Takes the goods, records the order and prints a receipt; or returns false if too few are left.
   *
   * @param database without auto-commit, and used by this thread alone
   * @throws StmException caused by the {@link SQLException}, if the database refuses the order
   */
  boolean place(Order order, Connection database) {
    return atomic(
        () -> {
          long left = stock.get() - order.quantity();
          if (left < 0) {
            return false;
          }
          stock.set(left);
          commitWith(new JdbcDecider(database));
          defer(
              new Change() {
                // Only now, so that no database lock is held while the block waits or runs again.
                @Override
                public void prepare() throws SQLException {
                  insert(order, database);
                }

                // A change rather than a hook, so that receipts come in the order of the sales.
                @Override
                public void apply() {
                  printer.accept(
                      "receipt %d: %d sold, %d left".formatted(order.id(), order.quantity(), left));
                }
              });
          return true;
        });
  }

  private static void insert(Order order, Connection database) throws SQLException {
    try (PreparedStatement insert = database.prepareStatement("INSERT INTO orders VALUES (?, ?)")) {
      insert.setInt(1, order.id());
      insert.setInt(2, order.quantity());
      insert.executeUpdate();
    }
  }
}
