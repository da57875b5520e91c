package dev.opaline.benchmarks.database;

import static dev.opaline.stm.Stm.atomic;

import com.zaxxer.hikari.HikariDataSource;
import dev.opaline.benchmarks.report.Contender;
import dev.opaline.stm.TLong;
import dev.opaline.stm.jdbc.TDataSource;
import java.sql.Connection;
import java.sql.PreparedStatement;
import java.sql.ResultSet;
import java.sql.SQLException;
import java.sql.Statement;
import javax.sql.DataSource;
import org.openjdk.jmh.annotations.Benchmark;
import org.openjdk.jmh.annotations.BenchmarkMode;
import org.openjdk.jmh.annotations.Mode;
import org.openjdk.jmh.annotations.Param;
import org.openjdk.jmh.annotations.Scope;
import org.openjdk.jmh.annotations.Setup;
import org.openjdk.jmh.annotations.State;
import org.openjdk.jmh.annotations.TearDown;

/** H2 in memory behind HikariCP, which is about as fast as a database gets. */
@State(Scope.Benchmark)
@BenchmarkMode(Mode.AverageTime)
@SuppressWarnings("NullAway.Init") // JMH sets the parameters and calls the set-up methods
public class DatabaseBenchmark {
  @Param public Contender contender;

  private final HikariDataSource pool = new HikariDataSource();
  private final DataSource enlisting = TDataSource.of(pool);
  private final TLong inMemory = new TLong();
  private long made;

  @Setup
  public void open() throws SQLException {
    pool.setJdbcUrl("jdbc:h2:mem:benchmark");
    pool.setAutoCommit(false); // the best form for both
    try (Connection connection = pool.getConnection();
        Statement statement = connection.createStatement()) {
      statement.execute(
          "create table tally(id int primary key, n bigint); insert into tally values (1, 0)");
      connection.commit();
    }
  }

  @Benchmark
  public void update() throws SQLException {
    if (contender == Contender.OPALINE) {
      atomic(
          () -> {
            inMemory.set(inMemory.get() + 1);
            try (Connection connection = enlisting.getConnection()) {
              raise(connection);
            }
          });
    } else {
      try (Connection connection = pool.getConnection()) {
        raise(connection);
        connection.commit();
      }
    }
    made++;
  }

  private static void raise(Connection connection) throws SQLException {
    try (PreparedStatement update =
        connection.prepareStatement("update tally set n = n + 1 where id = ?")) {
      update.setInt(1, 1);
      update.executeUpdate();
    }
  }

  @TearDown
  public void check() throws SQLException {
    try (pool;
        Connection connection = pool.getConnection();
        Statement statement = connection.createStatement();
        ResultSet row = statement.executeQuery("select n from tally")) {
      if (!row.next()
          || row.getLong(1) != made
          || (contender == Contender.OPALINE && inMemory.get() != made)) {
        throw new IllegalStateException("Updates were lost");
      }
    }
  }
}
