package dev.opaline.stm.jdbc;

import static dev.opaline.stm.Stm.abort;
import static dev.opaline.stm.Stm.tryAtomic;
import static org.assertj.core.api.Assertions.assertThat;

import dev.opaline.stm.Attempt;
import dev.opaline.stm.Block;
import dev.opaline.stm.TRef;
import java.sql.Connection;
import java.sql.SQLException;
import java.sql.Statement;
import java.util.List;
import java.util.stream.Stream;
import javax.sql.DataSource;
import org.junit.jupiter.api.AfterEach;

/** A database and a ref, and the steps that keep the two alike. */
abstract class WithDatabase {
  final Database database = new Database(3);
  final DataSource db = TDataSource.of(database.pool);
  final TRef<List<Integer>> items = new TRef<>(List.of());

  @AfterEach
  void close() throws SQLException {
    database.close();
  }

  static void run(DataSource source, String sql) throws SQLException {
    try (Connection connection = source.getConnection();
        Statement statement = connection.createStatement()) {
      statement.execute(sql);
    }
  }

  void add(int id) throws SQLException {
    add(db, id);
  }

  void add(DataSource source, int id) throws SQLException {
    items.set(Stream.concat(items.get().stream(), Stream.of(id)).sorted().toList());
    run(source, "insert into item values (" + id + ")");
  }

  void assertBothHave(Integer... ids) {
    assertThat(database.items()).as("rows").containsExactly(ids);
    assertThat(items.get()).as("memory").containsExactly(ids);
  }

  /** Runs the block nested, and undoes it. */
  static void undone(Block<SQLException> block) throws SQLException {
    assertThat(
            tryAtomic(
                    () -> {
                      block.execute();
                      abort(1);
                    })
                .cause())
        .isEqualTo(Attempt.Cause.EXPLICIT);
  }
}
