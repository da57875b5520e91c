package dev.opaline.stm.spring.boot;

import static dev.opaline.stm.Stm.locking;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.assertj.core.api.Assertions.catchThrowable;

import dev.opaline.stm.TInt;
import dev.opaline.stm.Threads.Pause;
import dev.opaline.stm.jdbc.Database;
import dev.opaline.stm.spring.OpalineTransactionManager;
import java.sql.SQLException;
import java.util.List;
import javax.sql.DataSource;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;
import org.springframework.beans.factory.annotation.Qualifier;
import org.springframework.boot.autoconfigure.EnableAutoConfiguration;
import org.springframework.boot.diagnostics.FailureAnalyzer;
import org.springframework.context.ApplicationContext;
import org.springframework.context.annotation.Bean;
import org.springframework.context.annotation.Configuration;
import org.springframework.context.annotation.Fallback;
import org.springframework.context.annotation.Primary;
import org.springframework.core.io.support.SpringFactoriesLoader;
import org.springframework.dao.ConcurrencyFailureException;
import org.springframework.jdbc.core.JdbcTemplate;
import org.springframework.jdbc.datasource.DelegatingDataSource;
import org.springframework.jdbc.support.JdbcTransactionManager;
import org.springframework.orm.jpa.JpaTransactionManager;
import org.springframework.transaction.PlatformTransactionManager;
import org.springframework.transaction.support.TransactionTemplate;

/** Which managers the starter wraps, and what they keep. */
class StarterTest {
  private final Database database = new Database(1);
  private final TInt ref = new TInt();

  @AfterEach
  void close() throws SQLException {
    database.close();
  }

  @EnableAutoConfiguration
  static class Plain {}

  private void assertCoversMemory(PlatformTransactionManager manager) {
    new TransactionTemplate(manager)
        .executeWithoutResult(
            status -> {
              ref.add(1);
              status.setRollbackOnly();
            });
    assertThat(ref.get()).isZero();
  }

  @Test
  void bootsManagerIsWrappedAndKeepsItsSettings() {
    try (var context =
        Applications.start(
            database,
            Plain.class,
            "spring.transaction.default-timeout=7s",
            "spring.transaction.rollback-on-commit-failure=true")) {
      assertThat(context.getBean(PlatformTransactionManager.class))
          .isSameAs(context.getBean("transactionManager"))
          .isSameAs(context.getBean(TransactionTemplate.class).getTransactionManager());
      assertCoversMemory(context.getBean(PlatformTransactionManager.class));
      assertThat(context.getBean(JpaTransactionManager.class).getDefaultTimeout()).isEqualTo(7);
      assertThat(context.getBean(JpaTransactionManager.class).isRollbackOnCommitFailure()).isTrue();
    }
  }

  @Test
  void aPropertySetsTheLongestWait() {
    try (var context =
        Applications.start(database, Plain.class, "opaline.transaction.max-wait=30ms")) {
      Pause holder = new Pause();
      holder.start(
          () ->
              locking(
                  () -> {
                    ref.add(1);
                    holder.here();
                  }));
      assertThatThrownBy(
              () -> context.getBean(TransactionTemplate.class).execute(status -> ref.get()))
          .isInstanceOf(ConcurrencyFailureException.class)
          .hasMessageContaining("PT0.03S");
      holder.finish();
    }
    assertThatThrownBy(
            () -> Applications.start(database, Plain.class, "opaline.transaction.max-wait=0"))
        .hasStackTraceContaining("opaline.transaction.max-wait must be positive");
  }

  @Test
  void aPropertyTurnsItOff() {
    try (var context =
        Applications.start(database, Plain.class, "opaline.transaction.enabled=false")) {
      assertThat(context.getBean("transactionManager")).isInstanceOf(JpaTransactionManager.class);
    }
  }

  @EnableAutoConfiguration
  static class WrappedByHand {
    @Bean
    PlatformTransactionManager transactionManager(DataSource pool) {
      return new OpalineTransactionManager(new JdbcTransactionManager(pool));
    }
  }

  @Configuration
  @EnableAutoConfiguration
  static class WrappedBesideItsDelegate {
    @Bean
    JdbcTransactionManager bare(DataSource pool) {
      return new JdbcTransactionManager(pool);
    }

    @Bean
    @Primary
    PlatformTransactionManager transactionManager(DataSource pool) {
      return new OpalineTransactionManager(bare(pool));
    }
  }

  @EnableAutoConfiguration
  static class DeclaredByItsClass {
    @Bean
    JdbcTransactionManager transactionManager(DataSource pool) {
      return new JdbcTransactionManager(pool);
    }
  }

  @ParameterizedTest
  @ValueSource(
      classes = {WrappedByHand.class, WrappedBesideItsDelegate.class, DeclaredByItsClass.class})
  void anApplicationsOwnManagerIsWrappedOnce(Class<?> application) {
    try (var context = Applications.start(database, application)) {
      assertThat(context.getBeansOfType(OpalineTransactionManager.class))
          .containsOnlyKeys("transactionManager");
      assertCoversMemory(context.getBean(PlatformTransactionManager.class));
    }
  }

  @EnableAutoConfiguration
  static class TwoDeclaredByTheirClass extends DeclaredByItsClass {
    @Bean
    @Primary
    JdbcTransactionManager second(DataSource pool) {
      return new JdbcTransactionManager(pool);
    }
  }

  @Test
  void severalManagersAreEachWrapped() {
    try (var context = Applications.start(database, TwoDeclaredByTheirClass.class)) {
      assertThat(context.getBean(PlatformTransactionManager.class))
          .isSameAs(context.getBean("second"));
      assertCoversMemory(context.getBean("second", PlatformTransactionManager.class));
      assertCoversMemory(context.getBean("transactionManager", PlatformTransactionManager.class));
    }
  }

  @EnableAutoConfiguration
  static class WithSpareManagers extends DeclaredByItsClass {
    @Bean(defaultCandidate = false)
    JdbcTransactionManager onRequest(DataSource pool) {
      return new JdbcTransactionManager(pool);
    }

    @Bean
    @Fallback
    JdbcTransactionManager spare(DataSource pool) {
      return new JdbcTransactionManager(pool);
    }
  }

  record Injected(PlatformTransactionManager byInterface, JdbcTransactionManager byClass) {}

  @ParameterizedTest
  @CsvSource({"WithSpareManagers, transactionManager", "TwoDeclaredByTheirClass, second"})
  void amongSeveralTheSameManagerIsInjectedAsWithoutTheStarter(String application, String name)
      throws ClassNotFoundException {
    try (var context =
        Applications.start(database, Class.forName(getClass().getName() + "$" + application))) {
      Injected got = context.getAutowireCapableBeanFactory().createBean(Injected.class);
      assertThat(got.byInterface)
          .isSameAs(context.getBean(name))
          .hasToString("OpalineTransactionManager[" + got.byClass + "]");
    }
  }

  @Configuration
  @EnableAutoConfiguration
  static class CallsItsBeanMethod {
    @Bean
    JdbcTransactionManager ours(DataSource pool) {
      return new JdbcTransactionManager(pool);
    }

    @Bean
    TransactionTemplate template(DataSource pool) {
      return new TransactionTemplate(ours(pool));
    }
  }

  @EnableAutoConfiguration
  static class AsksByNameAndClass extends DeclaredByItsClass {
    @Bean
    TransactionTemplate template(@Qualifier("transactionManager") JdbcTransactionManager manager) {
      return new TransactionTemplate(manager);
    }
  }

  @ParameterizedTest
  @ValueSource(classes = {CallsItsBeanMethod.class, AsksByNameAndClass.class})
  void aWayPastTheWrapperStopsTheStartWithARemedy(Class<?> application) {
    Throwable failure = catchThrowable(() -> Applications.start(database, application));
    FailureAnalyzer first =
        SpringFactoriesLoader.forDefaultResourceLocation()
            .load(FailureAnalyzer.class, (type, name, needsArguments) -> {})
            .get(0);
    assertThat(first.analyze(failure).getAction()).contains("ask for a PlatformTransactionManager");
    assertThat(first.analyze(new IllegalStateException("Something else"))).isNull();
  }

  @EnableAutoConfiguration
  static class Qualified {
    @Bean
    @Qualifier("orders")
    JdbcTransactionManager ofOrders(DataSource pool) {
      return new JdbcTransactionManager(pool);
    }
  }

  @Test
  void aManagerThatCannotBeWrappedStopsTheStart() {
    assertThatThrownBy(() -> Applications.start(database, Qualified.class))
        .hasMessageContainingAll("ofOrders", "return type PlatformTransactionManager");
  }

  @EnableAutoConfiguration
  static class Chained {
    @Bean
    PlatformTransactionManager first(DataSource pool) {
      return new JdbcTransactionManager(pool);
    }

    @Bean
    PlatformTransactionManager second(DataSource pool) {
      return new JdbcTransactionManager(new DelegatingDataSource(pool));
    }

    @Bean
    @Primary
    PlatformTransactionManager chain(ApplicationContext context) {
      return chainOf(context);
    }
  }

  @SuppressWarnings("deprecation") // it is, but services still use it
  private static PlatformTransactionManager chainOf(ApplicationContext context) {
    return new org.springframework.data.transaction.ChainedTransactionManager(
        context.getBean("first", PlatformTransactionManager.class),
        context.getBean("second", PlatformTransactionManager.class));
  }

  @ParameterizedTest
  @ValueSource(booleans = {true, false})
  void aChainCoversMemoryWhetherItIsWrappedOrOnlyItsLinks(boolean isWrapped) {
    try (var context = Applications.start(database, Chained.class)) {
      var chain =
          new TransactionTemplate(
              isWrapped ? context.getBean(PlatformTransactionManager.class) : chainOf(context));
      var link =
          new TransactionTemplate(
              context.getBean(isWrapped ? "first" : "second", PlatformTransactionManager.class));
      for (boolean commits : List.of(false, true)) {
        chain.executeWithoutResult(
            status -> {
              ref.add(1);
              link.executeWithoutResult(joined -> ref.add(1));
              context.getBean(JdbcTemplate.class).update("update tally set n = n + 2");
              if (!commits) {
                status.setRollbackOnly();
              }
            });
        assertThat(ref.get()).isEqualTo(database.tally()).isEqualTo(commits ? 2 : 0);
      }
    }
  }
}
