package dev.opaline.stm.spring;

import static dev.opaline.stm.Threads.pass;
import static dev.opaline.stm.Threads.spawn;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.assertj.core.api.Assertions.catchThrowable;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import dev.opaline.stm.Threads.Task;
import dev.opaline.stm.jdbc.Database;
import java.sql.SQLException;
import java.util.List;
import java.util.concurrent.CountDownLatch;
import javax.sql.DataSource;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;
import org.springframework.dao.ConcurrencyFailureException;
import org.springframework.dao.DataAccessException;
import org.springframework.jdbc.core.JdbcTemplate;
import org.springframework.jdbc.datasource.DataSourceUtils;
import org.springframework.jdbc.datasource.SingleConnectionDataSource;
import org.springframework.jdbc.support.JdbcTransactionManager;
import org.springframework.transaction.PlatformTransactionManager;
import org.springframework.transaction.TransactionDefinition;
import org.springframework.transaction.TransactionSystemException;
import org.springframework.transaction.UnexpectedRollbackException;
import org.springframework.transaction.event.TransactionPhase;
import org.springframework.transaction.support.AbstractPlatformTransactionManager;
import org.springframework.transaction.support.TransactionTemplate;

class JdbcManagerTest extends ManagerContract {
  @Override
  PlatformTransactionManager delegate(DataSource source) {
    return new JdbcTransactionManager(source);
  }

  @Test
  void nestedIsANestedBlock() throws Exception {
    service.required(
        () -> {
          add(1);
          assertThatThrownBy(
                  () ->
                      service.nested(
                          () -> {
                            add(2);
                            add(1);
                          }))
              .isInstanceOf(DataAccessException.class);
          service.nested(
              () -> {
                add(3);
                rollbackOnly();
              });
          assertThatThrownBy(
                  () ->
                      service.nested(
                          () -> assertThatThrownBy(() -> service.required(() -> addAndFail(4)))))
              .isInstanceOf(UnexpectedRollbackException.class);
          service.nested(() -> add(5));
        });
    service.nested(() -> add(6));
    assertBothHave(1, 5, 6);
  }

  @Test
  void aCycleThroughARowAndARefEndsAtTheDefaultDeadline() {
    Database.assumeRowLocks();
    CountDownLatch hasRow = new CountDownLatch(1);
    Task<Void> rowFirst =
        spawn(
            () ->
                service.required(
                    () -> {
                      raise();
                      hasRow.countDown();
                      database.untilSomeoneWaitsForARow();
                      tally.add(1);
                    }));
    pass(hasRow);
    Task<Void> refFirst =
        spawn(
            () ->
                service.required(
                    () -> {
                      tally.add(1);
                      raise();
                    }));

    assertThatThrownBy(rowFirst::join).isInstanceOf(ConcurrencyFailureException.class);
    refFirst.join();
    assertThat(database.tally()).isOne();
    assertThat(tally.get()).isOne();
  }

  @Test
  void aDelegateWithoutListenersWorksToo() {
    JdbcTransactionManager deaf = new JdbcTransactionManager(jdbc.getDataSource());
    deaf.setTransactionSynchronization(AbstractPlatformTransactionManager.SYNCHRONIZATION_NEVER);
    TransactionTemplate template = new TransactionTemplate(new OpalineTransactionManager(deaf));

    template.executeWithoutResult(status -> add(1));
    template.executeWithoutResult(
        status -> {
          add(2);
          status.setRollbackOnly();
        });
    assertThatThrownBy(() -> template.executeWithoutResult(status -> addAndFail(3)))
        .isInstanceOf(ArithmeticException.class);
    assertBothHave(1);
  }

  @Test
  void aCommitThatIsRefusedUndoesMemory() {
    assumeTrue(Database.IS_POSTGRESQL);
    database.atCommit("raise check_violation");
    assertThatThrownBy(() -> service.required(() -> add(1)))
        .isInstanceOf(DataAccessException.class);
    assertBothHave();
  }

  @Test
  void aConnectionThatIsKilledBeforeTheCommitCommitsNothing() {
    Database.assumeSessions();
    assertThatThrownBy(
            () ->
                service.required(
                    () -> {
                      add(1);
                      database.kill(DataSourceUtils.getConnection(jdbc.getDataSource()));
                    }))
        .isInstanceOf(org.springframework.transaction.TransactionException.class);
    assertBothHave();
  }

  @Test
  void aConnectionThatIsKilledDuringTheCommitLeavesTheOutcomeUnknown() {
    assumeTrue(Database.IS_POSTGRESQL);
    database.atCommit("perform pg_terminate_backend(pg_backend_pid()), pg_sleep(60)");
    assertThatThrownBy(() -> service.required(() -> add(1))).hasMessageContaining("unknown");
    assertThat(inMemory()).isEmpty();
  }

  @Test
  void soDoesALostAnswer() {
    jdbc = new JdbcTemplate(database.losingAnswers());
    var template =
        new TransactionTemplate(new OpalineTransactionManager(delegate(jdbc.getDataSource())));

    assertThatThrownBy(() -> template.executeWithoutResult(status -> add(1)))
        .isInstanceOf(TransactionSystemException.class)
        .hasMessageContaining("unknown");
    assertThat(inMemory()).isEmpty();
    assertThat(database.items()).containsExactly(1);
  }

  @Test
  void anExhaustedPoolCommitsNothing() throws Exception {
    database.pool.setMaximumPoolSize(1);
    database.pool.setConnectionTimeout(2_000);
    service.required(
        () -> {
          add(1);

          assertThatThrownBy(() -> service.requiresNew(() -> add(2)))
              .isInstanceOf(org.springframework.transaction.CannotCreateTransactionException.class);
        });
    assertBothHave(1);
  }

  @Test
  void aListenersTransactionExceptionCommitsNothing() {
    Runnable failing =
        () -> {
          throw new TransactionSystemException("One that Spring would not roll back for");
        };
    assertThatThrownBy(
            () ->
                service.required(
                    () -> {
                      add(1);
                      context.publishEvent(
                          new Service.Event(TransactionPhase.BEFORE_COMMIT, failing));
                    }))
        .hasMessageContaining("One that");
    assertBothHave();
  }

  @Test
  void aSavepointThatFailsIsReported() {
    assumeTrue(Database.IS_POSTGRESQL);
    assertThatThrownBy(
            () ->
                service.required(
                    () -> {
                      add(1);
                      assertThatThrownBy(
                              () -> service.nested(() -> assertThatThrownBy(() -> add(1))))
                          .isInstanceOf(RuntimeException.class);
                    }))
        .isInstanceOf(UnexpectedRollbackException.class);
    assertBothHave();
  }

  @Test
  void aDataSourceThatKeepsItsConnectionOpenStillDoes() {
    var single = new SingleConnectionDataSource(database.url, false);
    jdbc = new JdbcTemplate(single);
    var template = new TransactionTemplate(new OpalineTransactionManager(delegate(single)));

    template.executeWithoutResult(status -> add(1));
    template.executeWithoutResult(status -> add(2));

    single.destroy();
    assertBothHave(1, 2);
  }

  @Test
  void aRollbackOnTheConnectionItselfUndoesMemory() {
    assertThatThrownBy(
            () ->
                service.required(
                    () -> {
                      add(1);
                      DataSourceUtils.getConnection(jdbc.getDataSource()).rollback();
                    }))
        .isInstanceOf(UnexpectedRollbackException.class);
    assertBothHave();
  }

  /** MySQL reports a lock timeout as a rollback, though it undoes only the statement. */
  @ParameterizedTest
  @ValueSource(booleans = {true, false})
  void onlyASavepointFromBeforeAReportedRollbackMakesUpForIt(boolean failsInNested) {
    jdbc =
        new JdbcTemplate(
            Database.intercepted(
                database.pool,
                (method, real) -> {
                  if (method.equals("prepareCall")) {
                    throw new SQLException("Lock wait timeout exceeded", "40001");
                  }
                }));
    var own = new OpalineTransactionManager(delegate(jdbc.getDataSource()));
    var nested = new TransactionTemplate(own);
    nested.setPropagationBehavior(TransactionDefinition.PROPAGATION_NESTED);
    Runnable fails =
        () ->
            assertThatThrownBy(() -> jdbc.call(c -> c.prepareCall("call 1"), List.of()))
                .isInstanceOf(DataAccessException.class);

    Throwable thrown =
        catchThrowable(
            () ->
                new TransactionTemplate(own)
                    .executeWithoutResult(
                        outer -> {
                          add(1);
                          if (!failsInNested) {
                            fails.run();
                          }
                          nested.executeWithoutResult(
                              inner -> {
                                fails.run();
                                inner.setRollbackOnly();
                              });
                        }));

    assertThat(thrown instanceof UnexpectedRollbackException).isEqualTo(!failsInNested);
    assertBothHave(failsInNested ? new Integer[] {1} : new Integer[0]);
  }
}
