package dev.opaline.benchmarks.database;

import com.zaxxer.hikari.HikariDataSource;
import dev.opaline.benchmarks.report.Contender;
import dev.opaline.stm.TLong;
import dev.opaline.stm.spring.OpalineTransactionManager;
import java.util.UUID;
import org.openjdk.jmh.annotations.Benchmark;
import org.openjdk.jmh.annotations.BenchmarkMode;
import org.openjdk.jmh.annotations.Mode;
import org.openjdk.jmh.annotations.Param;
import org.openjdk.jmh.annotations.Scope;
import org.openjdk.jmh.annotations.Setup;
import org.openjdk.jmh.annotations.State;
import org.openjdk.jmh.annotations.TearDown;
import org.springframework.jdbc.core.JdbcTemplate;
import org.springframework.jdbc.support.JdbcTransactionManager;
import org.springframework.transaction.support.TransactionTemplate;

/**
 * An insert and one ref under the wrapped manager, beside the insert alone under the plain one. The
 * property {@code database.url} names the database, which is H2 in memory by default.
 */
@State(Scope.Benchmark)
@BenchmarkMode(Mode.AverageTime)
@SuppressWarnings("NullAway.Init") // JMH sets the parameters and calls the set-up methods
public class SpringBenchmark {
  @Param public Contender contender;

  private final HikariDataSource pool = new HikariDataSource();
  private final JdbcTemplate jdbc = new JdbcTemplate(pool);
  private final String table = "sales" + UUID.randomUUID().toString().replace("-", "");
  private final String insert = "insert into " + table + " values (?)";
  private final TLong inMemory = new TLong();
  private TransactionTemplate transactions;
  private long made;

  @Setup
  public void open() {
    pool.setJdbcUrl(System.getProperty("database.url", "jdbc:h2:mem:benchmark"));
    pool.setAutoCommit(false); // the best form for both
    pool.setMaximumPoolSize(1);
    var plain = new JdbcTransactionManager(pool);
    transactions =
        new TransactionTemplate(
            contender == Contender.OPALINE ? new OpalineTransactionManager(plain) : plain);
    // Without a key, an insert takes no longer as the table grows.
    transactions.executeWithoutResult(
        status -> jdbc.execute("create table " + table + "(id bigint)"));
  }

  @Benchmark
  public void insert() {
    transactions.executeWithoutResult(
        status -> {
          if (contender == Contender.OPALINE) {
            inMemory.set(inMemory.get() + 1);
          }
          jdbc.update(insert, made);
        });
    made++;
  }

  @TearDown
  public void check() {
    try (pool) {
      Long rows = jdbc.queryForObject("select count(*) from " + table, Long.class);
      transactions.executeWithoutResult(status -> jdbc.execute("drop table " + table));
      if (rows == null
          || rows != made
          || (contender == Contender.OPALINE && inMemory.get() != made)) {
        throw new IllegalStateException("Inserts were lost");
      }
    }
  }
}
