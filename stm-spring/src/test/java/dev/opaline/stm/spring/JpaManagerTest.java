package dev.opaline.stm.spring;

import static dev.opaline.stm.Stm.beforeCommit;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import javax.sql.DataSource;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;
import org.springframework.dao.DataAccessException;
import org.springframework.orm.jpa.JpaTransactionManager;
import org.springframework.transaction.PlatformTransactionManager;
import org.springframework.transaction.support.TransactionSynchronizationManager;

class JpaManagerTest extends ManagerContract {
  private Entities entities;

  @Override
  PlatformTransactionManager delegate(DataSource source) {
    entities = new Entities(source);
    return new JpaTransactionManager(entities.factory);
  }

  @AfterEach
  void closeFactory() {
    entities.close();
  }

  @Override
  void insert(int id) {
    if (TransactionSynchronizationManager.isActualTransactionActive()) {
      entities.persist(id);
    } else {
      super.insert(id);
    }
  }

  @Test
  void aFlushThatFailsInTheCommitUndoesMemory() throws Exception {
    service.required(() -> add(1));
    assertThatThrownBy(
            () ->
                service.required(
                    () -> {
                      add(2);
                      add(1);
                    }))
        .isInstanceOf(DataAccessException.class);
    assertBothHave(1);
  }

  @Test
  void anEntitysCallbackInThatFlushIsPartOfTheBlock() throws Exception {
    service.required(() -> entities.persist(1).whenWritten = () -> items.get(1).set(true));
    assertThatThrownBy(
            () ->
                service.required(
                    () -> {
                      entities.persist(2).whenWritten = () -> items.get(2).set(true);
                      entities.persist(3).whenWritten =
                          () -> {
                            throw new ArithmeticException();
                          };
                    }))
        .isInstanceOf(RuntimeException.class);
    assertBothHave(1);
  }

  @Test
  void aCheckBeforeTheCommitSeesWhatThatCallbackDoes() {
    assertThatThrownBy(
            () ->
                service.required(
                    () -> {
                      entities.persist(1).whenWritten = () -> items.get(1).set(true);
                      beforeCommit(() -> assertThat(inMemory()).isEmpty());
                    }))
        .isInstanceOf(AssertionError.class);
    assertBothHave();
  }
}
