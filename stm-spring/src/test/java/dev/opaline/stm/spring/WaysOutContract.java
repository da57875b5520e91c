package dev.opaline.stm.spring;

import static dev.opaline.stm.Stm.atomic;
import static dev.opaline.stm.Stm.inTransaction;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatCode;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.assertj.core.api.Assertions.catchThrowable;
import static org.junit.jupiter.api.Assumptions.assumeFalse;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import dev.opaline.stm.Block;
import dev.opaline.stm.jdbc.Database;
import dev.opaline.stm.jdbc.TDataSource;
import java.sql.Connection;
import java.sql.SQLException;
import java.sql.Savepoint;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.concurrent.atomic.AtomicReference;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;
import org.springframework.dao.DataAccessException;
import org.springframework.jdbc.core.JdbcTemplate;
import org.springframework.jdbc.datasource.DataSourceUtils;
import org.springframework.jdbc.datasource.LazyConnectionDataSourceProxy;
import org.springframework.jdbc.support.JdbcTransactionManager;
import org.springframework.orm.jpa.JpaTransactionManager;
import org.springframework.transaction.TransactionDefinition;
import org.springframework.transaction.TransactionSystemException;
import org.springframework.transaction.UnexpectedRollbackException;
import org.springframework.transaction.event.TransactionPhase;
import org.springframework.transaction.support.TransactionSynchronization;
import org.springframework.transaction.support.TransactionSynchronizationManager;
import org.springframework.transaction.support.TransactionTemplate;

/** However the database's transaction ends, memory ends the same way, or the call is refused. */
abstract class WaysOutContract extends WithManager {
  /** Has a row written in the way that is this delegate's own, which may be at the commit. */
  void addInOwnWay(int id) {
    add(id);
  }

  Connection connection() {
    return DataSourceUtils.getConnection(jdbc.getDataSource());
  }

  static void listen(TransactionSynchronization listener) {
    TransactionSynchronizationManager.registerSynchronization(listener);
  }

  private void catchAFailureThatUndoesAll() {
    jdbc.queryForObject("select n from tally", int.class);
    assertThatThrownBy(() -> jdbc.update(database.statementThatUndoesAll()))
        .isInstanceOf(DataAccessException.class);
  }

  @Test
  void aCaughtFailureThatUndoesAllCommitsNothingAndSpoilsNoConnection() throws Exception {
    assumeFalse(Database.IS_H2);
    database.pool.setMaximumPoolSize(1);
    assertThatThrownBy(
            () ->
                service.required(
                    () -> {
                      add(1);
                      catchAFailureThatUndoesAll();
                      var unused = catchThrowable(() -> add(2));
                    }))
        .isInstanceOf(UnexpectedRollbackException.class);
    assertThatThrownBy(() -> service.required(() -> addAndFail(3)))
        .isInstanceOf(ArithmeticException.class);
    service.required(() -> add(4));
    assertBothHave(4);
  }

  @Test
  void norDoesOneInBeforeCompletion() {
    assumeFalse(Database.IS_H2);
    assertThatThrownBy(
            () ->
                service.required(
                    () -> {
                      add(1);
                      listen(
                          new TransactionSynchronization() {
                            @Override
                            public void beforeCompletion() {
                              catchAFailureThatUndoesAll();
                            }
                          });
                    }))
        .isInstanceOf(UnexpectedRollbackException.class);
    assertBothHave();
  }

  @Test
  void norAMethodThatFailsThere() {
    assertThatThrownBy(
            () ->
                service.required(
                    () -> {
                      add(1);
                      listen(
                          new TransactionSynchronization() {
                            @Override
                            public void beforeCompletion() {
                              assertThatThrownBy(() -> service.required(() -> addAndFail(2)))
                                  .isInstanceOf(ArithmeticException.class);
                            }
                          });
                    }))
        .isInstanceOf(UnexpectedRollbackException.class);
    assertBothHave();
  }

  @Test
  void aRollbackAsSqlIsRefusedOnceMemoryHasChanged() throws Exception {
    assertThatThrownBy(
            () ->
                service.required(
                    () -> {
                      add(1);
                      assertThatThrownBy(() -> jdbc.execute("rollback"))
                          .hasMessageContaining("setRollbackOnly");
                    }))
        .isInstanceOf(UnexpectedRollbackException.class);
    service.required(
        () -> {
          insert(2);
          jdbc.execute("rollback");
          add(3);
        });
    assertBothHave(3);
  }

  @Test
  void soIsEveryEarlyCommit() throws Exception {
    List<Block<SQLException>> commits =
        List.of(
            () -> jdbc.execute("update tally set n = 1; commit; update tally set n = 2"),
            () -> jdbc.batchUpdate("update tally set n = 1", "commit"),
            () -> connection().commit(),
            () -> connection().getMetaData().getConnection().commit(),
            () -> connection().setAutoCommit(true));
    for (Block<SQLException> commit : commits) {
      assertThatThrownBy(
              () ->
                  service.required(
                      () -> {
                        add(1);
                        commit.execute();
                        throw new ArithmeticException();
                      }))
          .hasMessageContaining("before changing memory");
    }
    service.required(
        () -> {
          jdbc.execute("create table other(n int)");
          connection().commit();
          add(2);
        });
    assertBothHave(2);
  }

  @Test
  void goingBackToASavepointPastAWriteIsRefused() throws Exception {
    assertThatThrownBy(
            () ->
                service.required(
                    () -> {
                      Savepoint savepoint = connection().setSavepoint();
                      add(1);
                      connection().rollback(savepoint);
                    }))
        .hasMessageContaining("NESTED");
    assertThatThrownBy(
            () ->
                service.required(
                    () -> {
                      jdbc.execute("savepoint mine");
                      add(2);
                      jdbc.execute("rollback to savepoint mine");
                    }))
        .hasMessageContaining("NESTED");
    service.required(
        () -> {
          add(3);
          Savepoint savepoint = connection().setSavepoint();
          insert(4);
          connection().rollback(savepoint);
          jdbc.execute("savepoint mine");
          insert(5);
          jdbc.execute("rollback to savepoint mine");
        });
    assertBothHave(3);
  }

  private void run(String... statements) {
    Stream.of(statements).forEach(jdbc::execute);
  }

  @Test
  void savepointsInSqlAreToldApartWhenQuotedOrUsedAgain() throws Exception {
    String quoted = Database.IS_MARIADB ? "savepoint `%s`" : "savepoint \"%s\"";
    List<Block<Exception>> pastAWrite =
        List.of(
            () -> {
              run(quoted.formatted("first one"));
              add(1);
              run(quoted.formatted("second one"), "rollback to " + quoted.formatted("first one"));
            },
            () -> {
              run("savepoint same");
              add(1);
              run("savepoint same", "rollback to savepoint same");
              add(2);
              run("rollback to savepoint same");
            });
    for (Block<Exception> method : pastAWrite) {
      assertThatThrownBy(() -> service.required(method)).hasMessageContaining("NESTED");
    }
    assertBothHave();

    assumeFalse(Database.IS_H2, "It cannot release one in SQL");
    assertThatThrownBy(
            () ->
                service.required(
                    () -> {
                      run("savepoint same");
                      add(1);
                      run("savepoint same", "release savepoint same", "rollback to savepoint same");
                    }))
        .hasMessageContaining("NESTED");
    assertBothHave();
  }

  @Test
  void aSavepointInSqlMakesUpForAReportedRollback() throws Exception {
    assumeTrue(Database.IS_POSTGRESQL);
    service.required(
        () -> {
          add(1);
          run("savepoint mine");
          assertThatThrownBy(() -> run("do $$ begin raise serialization_failure; end $$"))
              .isInstanceOf(DataAccessException.class);
          run("rollback to savepoint mine");
        });
    assertBothHave(1);
  }

  @Test
  void aReadOnlyMethodMayCatchAFailedQuery() {
    assertThatCode(
            () ->
                service.readOnly(
                    () ->
                        assertThatThrownBy(() -> run("select nothing from nowhere"))
                            .isInstanceOf(DataAccessException.class)))
        .doesNotThrowAnyException();
  }

  /** Returns what the method has thrown. */
  Throwable joinAfterTheCommit(Block<Exception> body) throws Exception {
    List<Throwable> thrown = new ArrayList<>();
    service.required(
        () ->
            context.publishEvent(
                new Service.Event(
                    TransactionPhase.AFTER_COMMIT,
                    () -> thrown.add(catchThrowable(() -> service.required(body))))));
    return thrown.get(0);
  }

  @ParameterizedTest
  @ValueSource(booleans = {true, false})
  void aListenersMethodThatJoinsTheFinishedTransactionIsAtomic(boolean poolAutoCommits)
      throws Exception {
    reopenOnPool(pool -> pool.setAutoCommit(poolAutoCommits));
    assertThat(joinAfterTheCommit(() -> add(1))).isNull();
    assertThat(joinAfterTheCommit(() -> addAndFail(2))).isInstanceOf(ArithmeticException.class);
    assertThat(joinAfterTheCommit(() -> tally.add(1))).isNull();
    assertBothHave(1);
    assertThat(tally.get()).isOne();
  }

  @Test
  void aListenersMethodThatFailsTakesOnlyItsOwnRowsWithIt() throws Exception {
    Runnable listener =
        () -> {
          add(1);
          assertThatThrownBy(
                  () ->
                      service.required(
                          () -> {
                            insert(2);
                            throw new ArithmeticException();
                          }))
              .isInstanceOf(ArithmeticException.class);
          assertThatCode(() -> service.required(() -> add(3))).doesNotThrowAnyException();
        };
    service.required(
        () -> context.publishEvent(new Service.Event(TransactionPhase.AFTER_COMMIT, listener)));
    assertBothHave(1, 3);
  }

  @Test
  void aListenerMayWriteAfterAReadOnlyTransactionIfItMayInPlainSpring() throws Exception {
    assumeTrue(Database.IS_POSTGRESQL && delegate instanceof JpaTransactionManager);
    Runnable listener =
        () -> assertThatCode(() -> service.required(() -> add(1))).doesNotThrowAnyException();
    service.readOnly(
        () -> context.publishEvent(new Service.Event(TransactionPhase.AFTER_COMMIT, listener)));
    assertBothHave(1);
  }

  @Test
  void aConnectionThatWasSeenToDieLeavesNoDoubt() {
    Database.assumeSessions();
    assertThatThrownBy(
            () ->
                service.required(
                    () -> {
                      add(1);
                      database.kill(connection());
                      assertThatThrownBy(() -> insert(2)).isInstanceOf(DataAccessException.class);
                    }))
        .message()
        .doesNotContain("unknown");
    assertBothHave();
  }

  @Test
  void aLazyProxyMayStandInFrontOfATDataSource() throws Exception {
    reopen(new LazyConnectionDataSourceProxy(TDataSource.of(database.pool)));
    service.required(() -> addInOwnWay(1));
    service.required(() -> add(2));
    assertThatThrownBy(() -> service.required(() -> addAndFail(3)))
        .isInstanceOf(ArithmeticException.class);
    assertBothHave(1, 2);
  }

  @Test
  void aTransactionOfTheBareDelegateRefusesMemory() {
    var bare = new TransactionTemplate(delegate);
    assertThatThrownBy(
            () ->
                bare.executeWithoutResult(
                    outer ->
                        new TransactionTemplate(manager).executeWithoutResult(inner -> add(1))))
        .hasMessageContaining("not wrapped");
    assertBothHave();
  }

  @Test
  void blocksInAScopeWithoutATransactionHaveTheirOwn() throws Exception {
    database.pool.setMaximumPoolSize(1);
    for (JdbcTemplate used : List.of(jdbc, new JdbcTemplate(TDataSource.of(database.pool)))) {
      jdbc = used;
      int first = inMemory().size();
      service.notSupported(
          () -> {
            add(first);
            assertThatThrownBy(() -> atomic(() -> addAndFail(9)))
                .isInstanceOf(ArithmeticException.class);
            atomic(() -> add(first + 1));
            service.required(() -> tally.add(1));
            add(first + 2);
          });
    }
    assertBothHave(0, 1, 2, 3, 4, 5);
  }

  @Test
  void aRefusedCommitIsWhatPlainSpringSays() throws Exception {
    database.refuseCommits();
    Throwable thrown = catchThrowable(() -> service.required(() -> addInOwnWay(1)));
    service.required(() -> addInOwnWay(0));
    assertThatThrownBy(
            () -> new TransactionTemplate(delegate).executeWithoutResult(status -> insert(1)))
        .isExactlyInstanceOf(thrown.getClass());
    assertThat(thrown).message().doesNotContain("unknown");

    assertBothHave(0);
  }

  @Test
  void aLostAnswerIsUnknown() throws Exception {
    reopen(database.losingAnswers());
    assertThatThrownBy(() -> service.required(() -> addInOwnWay(1)))
        .isInstanceOf(TransactionSystemException.class)
        .hasMessageContaining("unknown");
    assertThat(inMemory()).isEmpty();
  }

  @Test
  void aConnectionWhoseRollbackFailsIsNeverUsedAgain() throws Exception {
    database.pool.setMaximumPoolSize(1);
    AtomicReference<Connection> spoilt = new AtomicReference<>();
    reopen(
        Database.intercepted(
            database.pool,
            (method, real) -> {
              if (method.equals("rollback") && inTransaction()) {
                spoilt.compareAndSet(null, real.unwrap(Connection.class));
                throw new SQLException("Not now");
              }
            }));
    assertThatThrownBy(() -> service.required(() -> addAndFail(1)))
        .hasStackTraceContaining("Not now");
    assertThat(spoilt.get().isClosed()).isTrue();
    service.required(() -> add(2));
    assertBothHave(2);
  }

  @Test
  void aLazyConnectionIsNotBorrowedForMemoryAlone() throws Exception {
    AtomicInteger calls = new AtomicInteger();
    reopen(
        new LazyConnectionDataSourceProxy(
            Database.intercepted(database.pool, (method, real) -> calls.incrementAndGet())));
    service.required(() -> add(1));
    calls.set(0);
    service.required(() -> tally.add(1));
    assertThatThrownBy(
            () ->
                service.required(
                    () -> {
                      tally.add(1);
                      throw new ArithmeticException();
                    }))
        .isInstanceOf(ArithmeticException.class);
    assertThat(calls).hasValue(0);
    assertThat(tally.get()).isOne();
  }

  @Test
  void aSecondManagerIsNotInTheWay() throws Exception {
    try (Database second = new Database(1)) {
      var template =
          new TransactionTemplate(
              new OpalineTransactionManager(new JdbcTransactionManager(second.pool)));
      var supports = new TransactionTemplate(template.getTransactionManager());
      supports.setPropagationBehavior(TransactionDefinition.PROPAGATION_SUPPORTS);
      assertThatThrownBy(
              () ->
                  service.required(
                      () -> {
                        add(1);
                        supports.executeWithoutResult(status -> items.get(2).set(true));
                        template.executeWithoutResult(
                            status ->
                                new TransactionTemplate(manager)
                                    .executeWithoutResult(joined -> insert(3)));
                        Throwable failure = catchThrowable(() -> insert(1));
                        template.executeWithoutResult(
                            status -> {
                              new JdbcTemplate(second.pool).update("update tally set n = 1");
                              tally.add(1);
                            });
                        throw new ArithmeticException(failure.toString());
                      }))
          .isInstanceOf(ArithmeticException.class);
      assertThatThrownBy(
              () ->
                  service.required(
                      () ->
                          template.executeWithoutResult(
                              status ->
                                  new TransactionTemplate(manager)
                                      .executeWithoutResult(joined -> add(4)))))
          .hasMessageContaining("REQUIRES_NEW");
      assertThat(second.tally()).isOne();
    }
    assertThat(tally.get()).isOne();
    assertBothHave();
  }
}
