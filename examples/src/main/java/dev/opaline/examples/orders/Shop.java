package dev.opaline.examples.orders;

import static dev.opaline.stm.Stm.atomic;
import static dev.opaline.stm.Stm.defer;

import dev.opaline.stm.TLong;
import dev.opaline.stm.jdbc.TDataSource;
import java.sql.Connection;
import java.sql.PreparedStatement;
import java.sql.ResultSet;
import java.sql.SQLException;
import java.sql.Statement;
import java.util.function.Consumer;
import javax.sql.DataSource;

/** Stock in memory and orders in a database, which change together or not at all. */
final class Shop implements AutoCloseable {
  /** The database refuses an id that it has seen, and a quantity above this. */
  static final int MOST_PER_ORDER = 5;

  record Order(int id, int quantity) {}

  private final DataSource database;
  private final String table;
  private final TLong stock;
  private final Consumer<String> printer;

  /** Makes a table of this name for the orders. */
  Shop(DataSource pool, String table, long stock, Consumer<String> printer) throws SQLException {
    database = TDataSource.of(pool);
    this.table = table;
    this.stock = new TLong(stock).named("stock");
    this.printer = printer;
    execute(
        "CREATE TABLE %s (id INT PRIMARY KEY, quantity INT CHECK (quantity BETWEEN 1 AND %d))"
            .formatted(table, MOST_PER_ORDER));
  }

  long stock() {
    return stock.get();
  }

  /**
   * Takes the goods, records the order and prints a receipt; or returns false if too few are left.
   *
   * @throws SQLException if the database refuses the order; the stock is then as it was
   */
  boolean place(Order order) throws SQLException {
    return atomic(
        () -> {
          long left = stock.get() - order.quantity();
          if (left < 0) {
            return false;
          }
          stock.set(left);
          try (Connection connection = database.getConnection();
              PreparedStatement insert =
                  connection.prepareStatement("INSERT INTO " + table + " VALUES (?, ?)")) {
            insert.setInt(1, order.id());
            insert.setInt(2, order.quantity());
            insert.executeUpdate();
          }
          // A change rather than a hook, so that receipts come in the order of the sales.
          defer(
              () ->
                  printer.accept(
                      "receipt %d: %d sold, %d left"
                          .formatted(order.id(), order.quantity(), left)));
          return true;
        });
  }

  /** How many orders the database has, and for how many goods. */
  record Totals(long orders, long sold) {}

  Totals totals() throws SQLException {
    try (Connection connection = database.getConnection();
        Statement query = connection.createStatement();
        ResultSet row = query.executeQuery("SELECT COUNT(*), SUM(quantity) FROM " + table)) {
      row.next();
      return new Totals(row.getLong(1), row.getLong(2));
    }
  }

  private void execute(String sql) throws SQLException {
    try (Connection connection = database.getConnection();
        Statement statement = connection.createStatement()) {
      statement.execute(sql);
    }
  }

  /** Drops the table. */
  @Override
  public void close() throws SQLException {
    execute("DROP TABLE " + table);
  }
}
