package dev.opaline.stm.spring;

import static dev.opaline.stm.Threads.untilTrue;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.assertj.core.api.Assertions.catchThrowable;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import dev.opaline.stm.jdbc.Database;
import jakarta.persistence.EntityManager;
import java.util.concurrent.TimeUnit;
import javax.sql.DataSource;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;
import org.springframework.dao.DataAccessException;
import org.springframework.orm.jpa.EntityManagerHolder;
import org.springframework.orm.jpa.JpaTransactionManager;
import org.springframework.transaction.PlatformTransactionManager;
import org.springframework.transaction.UnexpectedRollbackException;
import org.springframework.transaction.support.TransactionSynchronizationManager;
import org.springframework.transaction.support.TransactionTemplate;

class JpaWaysOutTest extends WaysOutContract {
  Entities entities;

  @Override
  PlatformTransactionManager delegate(DataSource source) throws Exception {
    closeFactory();
    entities = new Entities(source);
    return new JpaTransactionManager(entities.factory);
  }

  @AfterEach
  void closeFactory() {
    if (entities != null) {
      entities.close();
    }
  }

  @Override
  void addInOwnWay(int id) {
    items.get(id).set(true);
    entities.persist(id);
  }

  @Test
  void aListenersMethodMayNotChangeBothMemoryAndEntities() throws Exception {
    assertThat(joinAfterTheCommit(() -> addInOwnWay(1))).hasMessageContaining("REQUIRES_NEW");
    assertBothHave();
  }

  @Test
  void itsEntitiesAreNotWrittenLaterByAnEntityManagerThatStaysOpen() throws Exception {
    assumeTrue(delegate instanceof JpaTransactionManager);
    try (EntityManager inView = entities.factory.createEntityManager()) {
      TransactionSynchronizationManager.bindResource(
          entities.factory, new EntityManagerHolder(inView));
      try {
        assertThat(joinAfterTheCommit(() -> addInOwnWay(1))).hasMessageContaining("REQUIRES_NEW");
        service.required(() -> addInOwnWay(2));
      } finally {
        TransactionSynchronizationManager.unbindResource(entities.factory);
      }
    }
    assertBothHave(2);
  }

  @ParameterizedTest
  @ValueSource(strings = {"rollback", "commit"})
  void aNativeQueryCannotEndTheTransactionOnceMemoryHasChanged(String sql) throws Exception {
    assertThatThrownBy(
            () ->
                service.required(
                    () -> {
                      add(1);
                      entities.manager.createNativeQuery(sql).executeUpdate();
                      throw new ArithmeticException();
                    }))
        .hasStackTraceContaining("the memory that this transaction has changed");
    service.required(
        () -> {
          entities.manager.createNativeQuery(sql).executeUpdate();
          addInOwnWay(2);
        });
    assertBothHave(2);
  }

  @Test
  void aCaughtFailureOfAFlushCommitsNothing() {
    database.execute("insert into item values (9)");
    assertThatThrownBy(
            () ->
                service.required(
                    () -> {
                      add(1);
                      entities.persist(9);
                      assertThatThrownBy(entities.manager::flush)
                          .isInstanceOf(RuntimeException.class);
                    }))
        .isInstanceOf(UnexpectedRollbackException.class);
    database.execute("delete from item where id = 9");
    assertBothHave();
  }

  @Test
  void aFailureThatACallbackCatchesInTheLastFlushCommitsNothing() {
    assumeTrue(Database.IS_POSTGRESQL || Database.IS_SQLITE);
    assertThatThrownBy(
            () ->
                service.required(
                    () -> {
                      items.get(1).set(true);
                      entities.persist(1).whenWritten =
                          () ->
                              assertThatThrownBy(
                                      () -> jdbc.update(database.statementThatUndoesAll()))
                                  .isInstanceOf(DataAccessException.class);
                    }))
        .isInstanceOf(UnexpectedRollbackException.class);
    assertBothHave();
  }

  private Throwable failureOf(PlatformTransactionManager used, Runnable body) {
    var timed = new TransactionTemplate(used);
    timed.setTimeout(1);
    return catchThrowable(() -> timed.executeWithoutResult(status -> body.run()));
  }

  @Test
  void aTimeoutAtTheFlushIsWhatPlainSpringSays() {
    Runnable late =
        () -> {
          entities.persist(1);
          long end = System.nanoTime() + TimeUnit.MILLISECONDS.toNanos(1_100);
          untilTrue(() -> System.nanoTime() - end > 0);
        };
    Throwable plain = failureOf(delegate, late);
    assertThat(
            failureOf(
                manager,
                () -> {
                  items.get(1).set(true);
                  late.run();
                }))
        .isExactlyInstanceOf(plain.getClass())
        .hasMessage(plain.getMessage());
    assertBothHave();
  }

  @Test
  void aConnectionThatIsKilledBeforeTheFlushLeavesNoDoubt() {
    Database.assumeSessions();
    assertThatThrownBy(
            () ->
                service.required(
                    () -> {
                      addInOwnWay(1);
                      database.kill(connection());
                    }))
        .message()
        .doesNotContain("unknown");
    assertBothHave();
  }
}
