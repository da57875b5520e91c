package dev.opaline.stm.jdbc;

import dev.opaline.stm.engine.Arguments;
import dev.opaline.stm.sql.EnlistingSources;
import javax.sql.DataSource;

/**
 * Makes a database part of the blocks that use it.
 *
 * <pre>{@code
 * DataSource db = TDataSource.of(pool);
 * atomic(() -> {
 *   stock.add(-1);
 *   try (Connection c = db.getConnection(); Statement s = c.createStatement()) {
 *     s.executeUpdate("insert into sales values (1)");
 *   }
 * });
 * }</pre>
 */
public final class TDataSource {
  private TDataSource() {}

  /**
   * Returns a data source that passes through to {@code pool} outside a block.
   *
   * <p>Inside a block, every {@code getConnection()} gives the attempt's one connection. It commits
   * with the block, and is rolled back and returned to the pool whenever the attempt ends
   * otherwise. Nested blocks and {@code orElse} branches are savepoints. Its {@code close()} does
   * nothing, and {@code commit()}, {@code rollback()} and {@code setAutoCommit(true)} are misuse.
   *
   * <p>A block that can run again does so if a statement fails after memory that it had read has
   * changed, and up to 30 times for the database's deadlocks and serialization failures.
   *
   * <p>Memory never commits unless the database did. After a statement has failed, the block can
   * commit only if a nested block around that statement was undone. If the connection breaks during
   * the commit, the {@link dev.opaline.stm.StmException} says that the outcome is unknown, and its
   * cause has the SQL state {@code 08007}.
   *
   * <p>The result is {@link AutoCloseable}, and closes a pool that is.
   */
  public static DataSource of(DataSource pool) {
    if (Arguments.present(pool, "data source") instanceof EnlistingDataSource) {
      return pool;
    }
    DataSource made = new EnlistingDataSource(pool);
    EnlistingSources.add(made);
    return made;
  }
}
