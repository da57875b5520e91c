package dev.opaline.stm.spring;

import static dev.opaline.stm.Stm.inTransaction;
import static dev.opaline.stm.Threads.elsewhere;
import static org.assertj.core.api.Assertions.assertThat;

import com.zaxxer.hikari.HikariDataSource;
import dev.opaline.stm.TBoolean;
import dev.opaline.stm.TLong;
import dev.opaline.stm.jdbc.Database;
import dev.opaline.stm.jdbc.TDataSource;
import java.util.List;
import java.util.function.Consumer;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import javax.sql.DataSource;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.springframework.context.annotation.AnnotationConfigApplicationContext;
import org.springframework.context.annotation.Configuration;
import org.springframework.jdbc.core.JdbcTemplate;
import org.springframework.transaction.PlatformTransactionManager;
import org.springframework.transaction.annotation.EnableTransactionManagement;
import org.springframework.transaction.interceptor.TransactionAspectSupport;
import org.springframework.transaction.support.TransactionSynchronizationManager;

/** An application context with annotations, a database, and the steps that keep memory like it. */
abstract class WithManager {
  final Database database = new Database(4);
  AnnotationConfigApplicationContext context;

  /** A ref for each item, so that a subtask shares none with its parent. */
  final List<TBoolean> items = Stream.generate(TBoolean::new).limit(10).toList();

  final TLong tally = new TLong();
  PlatformTransactionManager delegate;
  PlatformTransactionManager manager;
  Service service;
  JdbcTemplate jdbc;
  private HikariDataSource other;

  @Configuration
  @EnableTransactionManagement
  static class Setup {}

  abstract PlatformTransactionManager delegate(DataSource source) throws Exception;

  DataSource source() throws Exception {
    return TDataSource.of(database.pool);
  }

  void insert(int id) {
    jdbc.update("insert into item values (?)", id);
  }

  @BeforeEach
  void open() throws Exception {
    reopen(source());
  }

  /** Starts again on a pool of its own, set up in this way. */
  void reopenOnPool(Consumer<HikariDataSource> settings) throws Exception {
    other = new HikariDataSource();
    other.setJdbcUrl(database.url);
    other.setMaximumPoolSize(1);
    settings.accept(other);
    reopen(other);
  }

  void reopen(DataSource source) throws Exception {
    if (context != null) {
      context.close();
    }
    context = new AnnotationConfigApplicationContext();
    jdbc = new JdbcTemplate(source);
    delegate = delegate(source);
    manager = new OpalineTransactionManager(delegate);
    context.register(Setup.class, Service.class);
    context.registerBean(PlatformTransactionManager.class, () -> manager);
    context.refresh();
    service = context.getBean(Service.class);
  }

  @AfterEach
  void close() throws Exception {
    context.close();
    if (other != null) {
      other.close();
    }
    database.close();
  }

  void add(int id) {
    items.get(id).set(true);
    insert(id);
  }

  void addAndFail(int id) {
    add(id);
    throw new ArithmeticException();
  }

  void raise() {
    jdbc.update("update tally set n = n + 1");
  }

  List<Integer> inMemory() {
    return IntStream.range(0, items.size()).filter(id -> items.get(id).get()).boxed().toList();
  }

  void assertBothHave(Integer... ids) {
    assertThat(inTransaction()).isFalse();
    assertThat(TransactionSynchronizationManager.getResourceMap()).isEmpty();
    assertThat(database.items()).as("rows").containsExactly(ids);
    assertThat(elsewhere(this::inMemory)).as("memory").containsExactly(ids);
  }

  static void rollbackOnly() {
    TransactionAspectSupport.currentTransactionStatus().setRollbackOnly();
  }
}
