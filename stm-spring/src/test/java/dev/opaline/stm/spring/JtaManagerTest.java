package dev.opaline.stm.spring;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatCode;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import com.arjuna.ats.jta.UserTransaction;
import dev.opaline.stm.jdbc.Database;
import jakarta.transaction.Synchronization;
import jakarta.transaction.TransactionManager;
import java.sql.Connection;
import java.sql.SQLException;
import javax.sql.DataSource;
import javax.sql.XAConnection;
import javax.sql.XADataSource;
import javax.transaction.xa.XAException;
import javax.transaction.xa.XAResource;
import org.h2.jdbcx.JdbcDataSource;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.condition.DisabledIfSystemProperty;
import org.mariadb.jdbc.MariaDbDataSource;
import org.postgresql.xa.PGXADataSource;
import org.springframework.jdbc.core.JdbcTemplate;
import org.springframework.transaction.NestedTransactionNotSupportedException;
import org.springframework.transaction.PlatformTransactionManager;
import org.springframework.transaction.UnexpectedRollbackException;
import org.springframework.transaction.jta.JtaTransactionManager;

/** Narayana, over two databases that each get every item. */
@DisabledIfSystemProperty(
    named = "database.url",
    matches = "sqlite",
    disabledReason = "It has no XA")
class JtaManagerTest extends ManagerContract {
  private static final TransactionManager NARAYANA;

  static {
    System.setProperty("ObjectStoreEnvironmentBean.objectStoreDir", "target/narayana");
    System.setProperty("CoordinatorEnvironmentBean.transactionStatusManagerEnable", "false");
    System.setProperty(
        "CoreEnvironmentBean.processImplementationClassName",
        "com.arjuna.ats.internal.arjuna.utils.UuidProcessId");
    NARAYANA = com.arjuna.ats.jta.TransactionManager.transactionManager();
  }

  private final Database second = new Database(1);
  private final JdbcTemplate secondJdbc = new JdbcTemplate(enlisting(second));
  private volatile boolean secondRefuses;

  @AfterEach
  void closeSecond() throws SQLException {
    second.close();
  }

  @Override
  PlatformTransactionManager delegate(DataSource source) {
    return new JtaTransactionManager(UserTransaction.userTransaction(), NARAYANA);
  }

  @Override
  DataSource source() {
    return enlisting(database);
  }

  /** Does what an application server's pool does. */
  private DataSource enlisting(Database target) {
    return Database.proxy(
        DataSource.class,
        (self, method, arguments) -> {
          if (!method.getName().equals("getConnection") || NARAYANA.getTransaction() == null) {
            return Database.invoke(target.pool, method, arguments);
          }
          XAConnection xa = driverOf(target).getXAConnection();
          Connection connection = xa.getConnection();
          NARAYANA
              .getTransaction()
              .enlistResource(
                  secondRefuses && target == second
                      ? refusing(xa.getXAResource())
                      : xa.getXAResource());
          NARAYANA
              .getTransaction()
              .registerSynchronization(
                  new Synchronization() {
                    @Override
                    public void beforeCompletion() {}

                    @Override
                    public void afterCompletion(int status) {
                      assertThatCode(xa::close).doesNotThrowAnyException();
                    }
                  });
          return Database.proxy(
              Connection.class,
              (unused, call, values) ->
                  call.getName().equals("close")
                      ? null
                      : Database.invoke(connection, call, values));
        });
  }

  private static XAResource refusing(XAResource resource) {
    return Database.proxy(
        XAResource.class,
        (self, method, arguments) -> {
          if (method.getName().equals("prepare")) {
            resource.rollback((javax.transaction.xa.Xid) arguments[0]);
            throw new XAException(XAException.XA_RBINTEGRITY);
          }
          return Database.invoke(resource, method, arguments);
        });
  }

  private static XADataSource driverOf(Database target) throws SQLException {
    if (Database.IS_MARIADB) {
      return new MariaDbDataSource(target.url);
    }
    if (Database.IS_POSTGRESQL) {
      PGXADataSource driver = new PGXADataSource();
      driver.setUrl(target.url);
      return driver;
    }
    JdbcDataSource driver = new JdbcDataSource();
    driver.setUser("sa");
    driver.setUrl(target.url);
    return driver;
  }

  @Override
  void insert(int id) {
    super.insert(id);
    secondJdbc.update("insert into item values (?)", id);
  }

  @Override
  void assertBothHave(Integer... ids) {
    super.assertBothHave(ids);
    assertThat(second.items()).containsExactly(ids);
  }

  @Test
  void oneDatabaseThatRefusesUndoesTheOtherAndMemory() {
    secondRefuses = true;
    assertThatThrownBy(() -> service.required(() -> add(1)))
        .isInstanceOf(UnexpectedRollbackException.class);
    assertBothHave();
  }

  @Test
  void nestedIsRefused() {
    assertThatThrownBy(
            () ->
                service.required(
                    () -> {
                      add(1);
                      service.nested(() -> add(2));
                    }))
        .isInstanceOf(NestedTransactionNotSupportedException.class);
    assertBothHave();
  }

  @Test
  @Override
  void aSwallowedDeadlockOfTheDatabaseNeverCommitsMemoryAlone() {
    assumeTrue(!Database.IS_H2, "H2's XA resource votes to commit what it has rolled back");
    super.aSwallowedDeadlockOfTheDatabaseNeverCommitsMemoryAlone();
  }

  @Test
  @Override
  void requiresNewCommitsByItself() throws Exception {
    assumeTrue(!Database.IS_MARIADB, "MariaDB cannot join a branch again after a suspension");
    super.requiresNewCommitsByItself();
  }
}
