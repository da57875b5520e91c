package dev.opaline.stm.spring.boot;

import static dev.opaline.stm.Stm.atomic;
import static dev.opaline.stm.Stm.inTransaction;
import static dev.opaline.stm.Threads.inParallel;
import static dev.opaline.stm.Threads.pass;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.assertj.core.api.Assertions.catchThrowable;

import dev.opaline.stm.Block;
import dev.opaline.stm.TInt;
import dev.opaline.stm.jdbc.Database;
import dev.opaline.stm.jdbc.TDataSource;
import dev.opaline.stm.spring.boot.shop.Item;
import dev.opaline.stm.spring.boot.shop.Items;
import dev.opaline.stm.spring.boot.shop.Shop;
import dev.opaline.stm.spring.boot.shop.ShopApplication;
import jakarta.persistence.EntityManager;
import jakarta.validation.ConstraintViolationException;
import java.sql.Connection;
import java.sql.SQLException;
import java.sql.Savepoint;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.Random;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.stream.Stream;
import javax.sql.DataSource;
import org.jooq.DSLContext;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.springframework.boot.builder.SpringApplicationBuilder;
import org.springframework.context.ConfigurableApplicationContext;
import org.springframework.context.support.GenericApplicationContext;
import org.springframework.dao.ConcurrencyFailureException;
import org.springframework.dao.DataAccessException;
import org.springframework.jdbc.core.JdbcTemplate;
import org.springframework.jdbc.datasource.DataSourceUtils;
import org.springframework.orm.jpa.JpaTransactionManager;
import org.springframework.transaction.support.TransactionSynchronization;
import org.springframework.transaction.support.TransactionSynchronizationManager;
import org.springframework.transaction.support.TransactionTemplate;

/** A whole application under load, in which every way of failing is tried side by side. */
class ShopTest {
  private final Database database = new Database(16);
  private ConfigurableApplicationContext context;
  private Shop shop;
  private Items items;
  private DSLContext jooq;
  private JdbcTemplate jdbc;

  /** What is done to the connection's next commit or rollback, on this thread. */
  private static final ThreadLocal<String> SABOTAGE = new ThreadLocal<>();

  private enum Way {
    PLAIN(true),
    JOOQ_COMMITS(true),
    LISTENER_WITH_SQL(true),
    BLOCK_IN_A_SCOPE_WITHOUT_TRANSACTION(true),
    METHOD_THROWS(false),
    JOOQ_THROWS(false),
    INVALID_ENTITY(false),
    TIMEOUT(false),
    DUPLICATE_AT_THE_FLUSH(false),
    CAUGHT_FLUSH(false),
    CAUGHT_FAILURE_THAT_UNDOES_ALL(false),
    FAILED_SQL_IN_BEFORE_COMPLETION(false),
    ROLLBACK_AS_SQL(false),
    COMMIT_IN_A_SCRIPT(false),
    SAVEPOINT(false),
    LISTENER_WITH_ENTITY(false),
    UNDONE_BLOCK_IN_A_SCOPE_WITHOUT_TRANSACTION(false),
    COMMIT_IS_REFUSED(false),
    ROLLBACK_FAILS(false);

    final boolean sells;

    Way(boolean sells) {
      this.sells = sells;
    }
  }

  @BeforeEach
  void start() {
    database.execute("insert into item values (0)");
    DataSource source =
        Database.intercepted(
            database.pool,
            (method, real) -> {
              if (method.equals(SABOTAGE.get())) {
                throw new SQLException("Not now", "P0001");
              }
            });
    context =
        new SpringApplicationBuilder(ShopApplication.class)
            .initializers(
                (GenericApplicationContext made) ->
                    made.registerBean(DataSource.class, () -> source))
            .properties("spring.jpa.hibernate.ddl-auto=none", "opaline.transaction.max-wait=100s")
            .run();
    shop = context.getBean(Shop.class);
    items = context.getBean(Items.class);
    jooq = context.getBean(DSLContext.class);
    jdbc = context.getBean(JdbcTemplate.class);
  }

  @AfterEach
  void stop() throws SQLException {
    context.close();
    database.close();
  }

  private void assertRowsAndMemoryAgree(int sales) {
    assertThat(database.items().subList(1, database.items().size()))
        .hasSize(sales)
        .containsExactlyInAnyOrderElementsOf(shop.sold());
  }

  @Test
  void plainMethodsOnOneHotRefCommit() {
    AtomicInteger failures = new AtomicInteger();
    inParallel(
        16,
        thread -> {
          for (int i = 0; i < 50; i++) {
            failures.addAndGet(catchThrowable(shop::sell) == null ? 0 : 1);
          }
        });
    assertThat(failures.get()).isLessThan(8);
    assertRowsAndMemoryAgree(800 - failures.get());
  }

  @Test
  void retryableRunsTheLoserOfADeadlockAgain() {
    List<TInt> accounts = List.of(new TInt(), new TInt());
    CountDownLatch haveOne = new CountDownLatch(2);
    AtomicInteger runs = new AtomicInteger();
    inParallel(
        2,
        own ->
            assertThat(
                    catchThrowable(
                        () ->
                            shop.runAgainIfNeedBe(
                                () -> {
                                  runs.incrementAndGet();
                                  accounts.get(own).add(1);
                                  haveOne.countDown();
                                  pass(haveOne);
                                  accounts.get(1 - own).add(1);
                                  shop.sell();
                                })))
                .isNull());
    assertThat(runs).hasValue(3);
    assertThat(accounts).allMatch(account -> account.get() == 2);
    assertRowsAndMemoryAgree(2);
  }

  @Test
  void anInvalidEntityIsWhatPlainSpringSays() {
    var plain = new TransactionTemplate(context.getBean(JpaTransactionManager.class));
    Throwable expected =
        catchThrowable(
            () ->
                plain.executeWithoutResult(
                    status -> context.getBean(EntityManager.class).persist(new Item(1, -1))));
    assertThatThrownBy(() -> call(Way.INVALID_ENTITY))
        .isExactlyInstanceOf(expected.getClass())
        .hasMessage(expected.getMessage())
        .hasCauseExactlyInstanceOf(expected.getCause().getClass())
        .hasRootCauseInstanceOf(ConstraintViolationException.class);
  }

  @Test
  void rowsAndMemoryAgreeHoweverTransactionsEnd() {
    List<Way> ways =
        Stream.of(Way.values())
            .filter(
                way ->
                    !Database.IS_H2
                        || (way != Way.CAUGHT_FAILURE_THAT_UNDOES_ALL
                            && way != Way.FAILED_SQL_IN_BEFORE_COMPLETION))
            .toList();
    AtomicInteger sales = new AtomicInteger();
    inParallel(
        16,
        thread -> {
          List<Way> own = new ArrayList<>(ways);
          own.addAll(ways);
          Collections.shuffle(own, new Random(thread));
          for (Way way : own) {
            Throwable thrown = catchThrowable(() -> call(way));
            SABOTAGE.remove();
            assertThat(inTransaction()).isFalse();
            assertThat(thrown == null ? "" : thrown.toString())
                .as("%s", way)
                .doesNotContain("unknown");
            assertThat(thrown != null || way.sells).as("%s was not refused", way).isTrue();
            if (thrown == null) {
              sales.incrementAndGet();
            } else if (way.sells && !(thrown instanceof ConcurrencyFailureException)) {
              throw new AssertionError(way.name(), thrown);
            }
          }
        });
    assertThat(sales.get()).isGreaterThan(16 * 2 * 4 - 8);
    assertRowsAndMemoryAgree(sales.get());
  }

  private void sellBySql() {
    jooq.execute("insert into item values (?)", shop.reserve());
  }

  private void call(Way way) throws Exception {
    switch (way) {
      case PLAIN -> shop.sell();
      case JOOQ_COMMITS -> jooq.transaction(unused -> sellBySql());
      case METHOD_THROWS ->
          shop.run(
              () -> {
                shop.sell();
                items.flush();
                throw new ArithmeticException();
              });
      case JOOQ_THROWS ->
          jooq.transaction(
              unused -> {
                shop.sell();
                sellBySql();
                throw new ArithmeticException();
              });
      case INVALID_ENTITY -> shop.run(() -> items.save(new Item(shop.reserve(), -1)));
      case TIMEOUT ->
          shop.runTooLate(
              () -> {
                shop.sell();
                jdbc.execute("select 1");
              });
      case DUPLICATE_AT_THE_FLUSH ->
          shop.run(
              () -> {
                shop.sell();
                items.save(new Item(0, 1));
              });
      case CAUGHT_FLUSH ->
          afterASale(
              () -> {
                var unused = catchThrowable(() -> items.saveAndFlush(new Item(0, 1)));
              });
      case CAUGHT_FAILURE_THAT_UNDOES_ALL -> afterASale(this::catchAFailureThatUndoesAll);
      case FAILED_SQL_IN_BEFORE_COMPLETION ->
          afterASale(
              () ->
                  TransactionSynchronizationManager.registerSynchronization(
                      new TransactionSynchronization() {
                        @Override
                        public void beforeCompletion() {
                          catchAFailureThatUndoesAll();
                        }
                      }));
      case ROLLBACK_AS_SQL ->
          afterASale(
              () -> {
                var unused = catchThrowable(() -> jooq.execute("rollback"));
              });
      case COMMIT_IN_A_SCRIPT ->
          afterASale(
              () -> {
                jdbc.execute("select 1; commit; select 2");
                throw new ArithmeticException();
              });
      case SAVEPOINT ->
          shop.run(
              () -> {
                Connection connection = DataSourceUtils.getConnection(jdbc.getDataSource());
                shop.sell();
                Savepoint savepoint = connection.setSavepoint();
                sellBySql();
                connection.rollback(savepoint);
              });
      case LISTENER_WITH_SQL -> inListener(this::sellBySql);
      case LISTENER_WITH_ENTITY -> inListener(shop::sell);
      case BLOCK_IN_A_SCOPE_WITHOUT_TRANSACTION, UNDONE_BLOCK_IN_A_SCOPE_WITHOUT_TRANSACTION ->
          inABlock(way.sells);
      case COMMIT_IS_REFUSED -> afterASale(() -> SABOTAGE.set("commit"));
      case ROLLBACK_FAILS ->
          afterASale(
              () -> {
                SABOTAGE.set("rollback");
                throw new ArithmeticException();
              });
    }
  }

  private void afterASale(Block<Exception> rest) throws Exception {
    shop.run(
        () -> {
          sellBySql();
          rest.execute();
        });
  }

  private void catchAFailureThatUndoesAll() {
    jdbc.queryForObject("select n from tally", int.class);
    assertThatThrownBy(() -> jdbc.update(database.statementThatUndoesAll()))
        .isInstanceOf(DataAccessException.class);
  }

  /** Spring only logs what a listener throws. */
  private void inListener(Block<Exception> body) throws Exception {
    CompletableFuture<Throwable> outcome = new CompletableFuture<>();
    shop.run(
        () ->
            context.publishEvent(
                new Shop.AfterCommit(
                    () -> outcome.complete(catchThrowable(() -> shop.run(body))))));
    if (outcome.join() instanceof Exception failure) {
      throw failure;
    }
  }

  private void inABlock(boolean commits) throws Exception {
    JdbcTemplate own = new JdbcTemplate(TDataSource.of(database.pool));
    shop.runWithout(
        () -> {
          own.execute("select 1");
          atomic(
              () -> {
                own.update("insert into item values (?)", shop.reserve());
                assertThat(commits).isTrue();
              });
        });
  }
}
