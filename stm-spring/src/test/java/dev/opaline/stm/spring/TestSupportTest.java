package dev.opaline.stm.spring;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.opaline.stm.TLong;
import dev.opaline.stm.jdbc.Database;
import java.lang.reflect.Method;
import org.junit.jupiter.api.Test;
import org.springframework.beans.factory.annotation.Autowired;
import org.springframework.context.annotation.Bean;
import org.springframework.context.annotation.Configuration;
import org.springframework.jdbc.core.JdbcTemplate;
import org.springframework.jdbc.support.JdbcTransactionManager;
import org.springframework.test.annotation.DirtiesContext;
import org.springframework.test.context.ContextConfiguration;
import org.springframework.test.context.TestContextManager;
import org.springframework.transaction.PlatformTransactionManager;
import org.springframework.transaction.annotation.EnableTransactionManagement;
import org.springframework.transaction.annotation.Transactional;

/** Spring's test support calls {@code getTransaction}, which covers the database alone. */
@ContextConfiguration
@DirtiesContext
@Transactional
class TestSupportTest {
  @Autowired Database database;
  @Autowired Service service;

  @Configuration
  @EnableTransactionManagement
  static class Setup {
    @Bean
    Database database() {
      return new Database(1);
    }

    @Bean
    PlatformTransactionManager transactionManager(Database database) {
      return new OpalineTransactionManager(new JdbcTransactionManager(database.pool));
    }

    @Bean
    Service service() {
      return new Service();
    }
  }

  /** Takes the steps of Spring's JUnit extension, which in Spring 7 needs JUnit 6. */
  @Test
  void rowsAreRolledBackWithTheTestAndMemoryWithEachMethod() throws Exception {
    TestContextManager support = new TestContextManager(TestSupportTest.class);
    Method test =
        TestSupportTest.class.getDeclaredMethod(
            "rowsAreRolledBackWithTheTestAndMemoryWithEachMethod");
    support.prepareTestInstance(this);
    support.beforeTestMethod(this, test);
    TLong tally = new TLong();
    JdbcTemplate jdbc = new JdbcTemplate(database.pool);

    service.required(
        () -> {
          tally.add(1);
          jdbc.update("update tally set n = 1");
        });
    assertThatThrownBy(
            () ->
                service.required(
                    () -> {
                      tally.add(10);
                      throw new ArithmeticException();
                    }))
        .isInstanceOf(ArithmeticException.class);
    assertThat(jdbc.queryForObject("select n from tally", int.class)).isOne();
    support.afterTestMethod(this, test, null);

    assertThat(database.tally()).isZero();
    assertThat(tally.get()).isOne();
    support.afterTestClass();
  }
}
