package dev.opaline.stm.spring.boot;

import static dev.opaline.stm.Stm.inTransaction;
import static dev.opaline.stm.Threads.elsewhere;
import static org.assertj.core.api.Assertions.assertThat;

import dev.opaline.stm.TInt;
import java.lang.reflect.Method;
import javax.sql.DataSource;
import org.springframework.beans.factory.annotation.Autowired;
import org.springframework.boot.autoconfigure.AutoConfigurationPackage;
import org.springframework.context.annotation.Configuration;
import org.springframework.jdbc.core.JdbcTemplate;
import org.springframework.test.annotation.DirtiesContext;
import org.springframework.test.context.ContextConfiguration;
import org.springframework.test.context.TestContextManager;
import org.springframework.transaction.PlatformTransactionManager;
import org.springframework.transaction.annotation.Transactional;
import org.springframework.transaction.support.TransactionTemplate;

/** A test under one of Boot's slices, whose annotations are in other packages in each version. */
@DirtiesContext
@Transactional
@ContextConfiguration(classes = Slice.Application.class)
abstract class Slice {
  @Autowired PlatformTransactionManager manager;
  @Autowired DataSource pool;

  @Configuration
  @AutoConfigurationPackage
  static class Application {}

  /** Takes the steps of Spring's JUnit extension, which in Spring 7 needs JUnit 6. */
  static void check(Slice test) throws Exception {
    TestContextManager support = new TestContextManager(test.getClass());
    Method body = Slice.class.getDeclaredMethod("body");
    support.prepareTestInstance(test);
    JdbcTemplate jdbc = new JdbcTemplate(test.pool);
    jdbc.execute("create table sliced(n int)");
    support.beforeTestMethod(test, body);
    test.body();
    support.afterTestMethod(test, body, null);
    assertThat(jdbc.queryForObject("select count(*) from sliced", int.class)).isZero();
    support.afterTestClass();
  }

  void body() {
    TInt ref = new TInt();
    var template = new TransactionTemplate(manager);
    template.executeWithoutResult(
        status -> {
          ref.add(1);
          new JdbcTemplate(pool).update("insert into sliced values (1)");
        });
    template.executeWithoutResult(
        status -> {
          ref.add(10);
          status.setRollbackOnly();
        });
    assertThat(inTransaction()).isFalse();
    assertThat(elsewhere(ref::get)).isOne();
  }
}
