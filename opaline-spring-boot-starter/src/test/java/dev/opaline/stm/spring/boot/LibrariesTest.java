package dev.opaline.stm.spring.boot;

import static dev.opaline.stm.Stm.atomic;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.opaline.stm.Stm;
import dev.opaline.stm.collections.TSet;
import dev.opaline.stm.jdbc.Database;
import dev.opaline.stm.jdbc.TDataSource;
import dev.opaline.stm.spring.OpalineTransactionManager;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.sql.SQLException;
import java.util.function.Consumer;
import java.util.function.IntConsumer;
import javax.sql.DataSource;
import org.apache.ibatis.annotations.Insert;
import org.apache.ibatis.mapping.Environment;
import org.apache.ibatis.session.SqlSession;
import org.apache.ibatis.session.SqlSessionFactory;
import org.apache.ibatis.session.SqlSessionFactoryBuilder;
import org.apache.ibatis.transaction.TransactionFactory;
import org.apache.ibatis.transaction.jdbc.JdbcTransactionFactory;
import org.apache.ibatis.transaction.managed.ManagedTransactionFactory;
import org.flywaydb.core.Flyway;
import org.jooq.DSLContext;
import org.jooq.impl.DSL;
import org.jooq.tools.jdbc.JDBCUtils;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.mybatis.spring.SqlSessionTemplate;
import org.mybatis.spring.transaction.SpringManagedTransactionFactory;
import org.springframework.jdbc.core.JdbcTemplate;
import org.springframework.jdbc.support.JdbcTransactionManager;
import org.springframework.transaction.support.TransactionTemplate;

/** Other libraries' SQL, in blocks and under the manager. */
class LibrariesTest {
  private final Database database = new Database(3);
  private final DataSource db = TDataSource.of(database.pool);
  private final TSet<Integer> items = new TSet<>();
  private final TransactionTemplate spring =
      new TransactionTemplate(
          new OpalineTransactionManager(new JdbcTransactionManager(database.pool)));

  interface Mapper {
    @Insert("insert into item values (#{id})")
    void insert(int id);
  }

  @AfterEach
  void close() throws SQLException {
    database.close();
  }

  private void assertAtomic(Consumer<Runnable> transaction, IntConsumer insert) {
    IntConsumer add =
        id -> {
          items.add(id);
          insert.accept(id);
        };
    int first = items.size();
    transaction.accept(() -> add.accept(first));
    assertThatThrownBy(
            () ->
                transaction.accept(
                    () -> {
                      add.accept(first + 1);
                      throw new ArithmeticException();
                    }))
        .isInstanceOf(ArithmeticException.class);
    assertThat(database.items()).hasSize(first + 1).containsExactlyInAnyOrderElementsOf(items);
  }

  private void underSpring(Runnable body) {
    spring.executeWithoutResult(status -> body.run());
  }

  private static SqlSessionFactory myBatis(TransactionFactory transactions, DataSource source) {
    var configuration =
        new org.apache.ibatis.session.Configuration(new Environment("test", transactions, source));
    configuration.addMapper(Mapper.class);
    return new SqlSessionFactoryBuilder().build(configuration);
  }

  private static IntConsumer inASession(SqlSessionFactory sessions) {
    return id -> {
      try (SqlSession session = sessions.openSession()) {
        session.getMapper(Mapper.class).insert(id);
        session.commit();
      }
    };
  }

  @Test
  void myBatisWorksIfItLeavesTheCommitToOthers() {
    assertAtomic(Stm::atomic, inASession(myBatis(new ManagedTransactionFactory(), db)));
    assertAtomic(
        this::underSpring,
        new SqlSessionTemplate(myBatis(new SpringManagedTransactionFactory(), database.pool))
                .getMapper(Mapper.class)
            ::insert);
    assertThatThrownBy(
            () -> atomic(() -> inASession(myBatis(new JdbcTransactionFactory(), db)).accept(9)))
        .hasStackTraceContaining("ManagedTransactionFactory");
    assertThat(database.items()).hasSize(2);
  }

  @Test
  void jooqWorksInABlockWithoutItsOwnTransactions() {
    DSLContext jooq = DSL.using(db, JDBCUtils.dialect(database.url));
    assertAtomic(Stm::atomic, id -> jooq.execute("insert into item values (?)", id));
    assertThatThrownBy(
            () ->
                atomic(
                    () ->
                        jooq.transaction(
                            inner -> inner.dsl().execute("insert into item values (9)"))))
        .hasStackTraceContaining("commits by returning");
    assertThat(database.items()).hasSize(1);
  }

  @Test
  void jooqsNestedTransactionUnderSpringIsANestedBlock() {
    try (var context = Applications.start(database, StarterTest.DeclaredByItsClass.class)) {
      DSLContext jooq = context.getBean(DSLContext.class);
      jooq.transaction(outer -> assertAtomicWithin(jooq));
      assertThat(database.items()).containsExactly(1);
      assertThat(items).containsExactly(1);
    }
  }

  private void assertAtomicWithin(DSLContext jooq) {
    IntConsumer add =
        id -> {
          items.add(id);
          jooq.execute("insert into item values (?)", id);
        };
    jooq.transaction(inner -> add.accept(1));
    assertThatThrownBy(
            () ->
                jooq.transaction(
                    inner -> {
                      add.accept(2);
                      throw new ArithmeticException();
                    }))
        .isInstanceOf(ArithmeticException.class);
  }

  @Test
  void flywayMigratesOutsideABlock(@TempDir Path scripts) throws IOException {
    Files.writeString(
        scripts.resolve("V2__more.sql"), "create table more(n int); insert into more values (7);");
    Flyway.configure()
        .dataSource(db)
        .locations("filesystem:" + scripts)
        .baselineOnMigrate(true)
        .load()
        .migrate();
    assertThat(database.numbers("select n from more")).containsExactly(7);
    assertAtomic(Stm::atomic, id -> new JdbcTemplate(db).update("insert into item values (?)", id));
  }
}
