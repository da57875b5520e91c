package dev.opaline.stm.spring;

import static org.assertj.core.api.Assertions.assertThatThrownBy;

import jakarta.persistence.Entity;
import jakarta.persistence.EntityManager;
import jakarta.persistence.Id;
import jakarta.persistence.PostPersist;
import jakarta.persistence.Table;
import jakarta.persistence.Transient;
import javax.sql.DataSource;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;
import org.springframework.dao.DataAccessException;
import org.springframework.orm.jpa.JpaTransactionManager;
import org.springframework.orm.jpa.LocalContainerEntityManagerFactoryBean;
import org.springframework.orm.jpa.SharedEntityManagerCreator;
import org.springframework.orm.jpa.persistenceunit.PersistenceManagedTypes;
import org.springframework.orm.jpa.vendor.HibernateJpaVendorAdapter;
import org.springframework.transaction.PlatformTransactionManager;
import org.springframework.transaction.support.TransactionSynchronizationManager;

class JpaManagerTest extends ManagerContract {
  private final LocalContainerEntityManagerFactoryBean factory =
      new LocalContainerEntityManagerFactoryBean();
  private EntityManager entities;

  @Entity
  @Table(name = "item")
  public static class Item {
    @Id int id;
    @Transient Runnable whenWritten = () -> {};

    @PostPersist
    void written() {
      whenWritten.run();
    }
  }

  @Override
  PlatformTransactionManager delegate(DataSource source) {
    factory.setDataSource(source);
    factory.setJpaVendorAdapter(new HibernateJpaVendorAdapter());
    factory.setManagedTypes(PersistenceManagedTypes.of(Item.class.getName()));
    factory.afterPropertiesSet();
    entities = SharedEntityManagerCreator.createSharedEntityManager(factory.getObject());
    return new JpaTransactionManager(factory.getObject());
  }

  @AfterEach
  void closeFactory() {
    factory.destroy();
  }

  @Override
  void insert(int id) {
    if (TransactionSynchronizationManager.isActualTransactionActive()) {
      persist(id);
    } else {
      super.insert(id);
    }
  }

  private Item persist(int id) {
    Item item = new Item();
    item.id = id;
    entities.persist(item);
    return item;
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
    service.required(() -> persist(1).whenWritten = () -> items.get(1).set(true));
    assertThatThrownBy(
            () ->
                service.required(
                    () -> {
                      persist(2).whenWritten = () -> items.get(2).set(true);
                      persist(3).whenWritten =
                          () -> {
                            throw new ArithmeticException();
                          };
                    }))
        .isInstanceOf(RuntimeException.class);
    assertBothHave(1);
  }
}
