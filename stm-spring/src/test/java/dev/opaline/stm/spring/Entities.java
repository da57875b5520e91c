package dev.opaline.stm.spring;

import jakarta.persistence.Entity;
import jakarta.persistence.EntityManager;
import jakarta.persistence.EntityManagerFactory;
import jakarta.persistence.Id;
import jakarta.persistence.PostPersist;
import jakarta.persistence.Table;
import jakarta.persistence.Transient;
import javax.sql.DataSource;
import org.hibernate.SessionFactory;
import org.springframework.orm.jpa.LocalContainerEntityManagerFactoryBean;
import org.springframework.orm.jpa.SharedEntityManagerCreator;
import org.springframework.orm.jpa.persistenceunit.PersistenceManagedTypes;
import org.springframework.orm.jpa.vendor.HibernateJpaVendorAdapter;
import org.springframework.transaction.PlatformTransactionManager;
import org.springframework.util.ClassUtils;

/** Hibernate over the table of items. */
final class Entities implements AutoCloseable {
  private final LocalContainerEntityManagerFactoryBean bean =
      new LocalContainerEntityManagerFactoryBean();
  final EntityManagerFactory factory;
  final EntityManager manager;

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

  Entities(DataSource source) {
    bean.setDataSource(source);
    bean.setJpaVendorAdapter(new HibernateJpaVendorAdapter());
    bean.setManagedTypes(PersistenceManagedTypes.of(Item.class.getName()));
    bean.afterPropertiesSet();
    factory = bean.getObject();
    manager = SharedEntityManagerCreator.createSharedEntityManager(factory);
  }

  Item persist(int id) {
    Item item = new Item();
    item.id = id;
    manager.persist(item);
    return item;
  }

  /** Spring 6 and 7 have it in different packages. */
  PlatformTransactionManager nativeManager() throws Exception {
    String name = "org.springframework.orm.jpa.hibernate.HibernateTransactionManager";
    Class<?> type =
        Class.forName(
            ClassUtils.isPresent(name, null) ? name : name.replace("jpa.hibernate", "hibernate5"));
    Object made = type.getConstructor(SessionFactory.class).newInstance(factory);
    return (PlatformTransactionManager) made;
  }

  @Override
  public void close() {
    bean.destroy();
  }
}
