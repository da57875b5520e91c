package dev.opaline.stm.spring;

import static dev.opaline.stm.Stm.atomic;
import static dev.opaline.stm.Stm.orElse;
import static dev.opaline.stm.Stm.retry;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatCode;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.opaline.stm.Block;
import dev.opaline.stm.TRef;
import dev.opaline.stm.jdbc.Database;
import java.util.List;
import java.util.Random;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.stream.Stream;
import javax.sql.DataSource;
import org.junit.jupiter.api.Test;
import org.springframework.dao.DataAccessException;
import org.springframework.jdbc.support.JdbcTransactionManager;
import org.springframework.transaction.PlatformTransactionManager;
import org.springframework.transaction.TransactionDefinition;
import org.springframework.transaction.TransactionStatus;
import org.springframework.transaction.UnexpectedRollbackException;
import org.springframework.transaction.event.TransactionPhase;
import org.springframework.transaction.support.DefaultTransactionDefinition;
import org.springframework.transaction.support.TransactionTemplate;

class JdbcWaysOutTest extends WaysOutContract {
  private static final TransactionDefinition NESTED =
      new DefaultTransactionDefinition(TransactionDefinition.PROPAGATION_NESTED);

  @Override
  PlatformTransactionManager delegate(DataSource source) {
    return new JdbcTransactionManager(source);
  }

  @Test
  void theStatusGoesBackToASavepointOnlyPastRows() {
    var template = new TransactionTemplate(manager);
    assertThatThrownBy(
            () ->
                template.executeWithoutResult(
                    status -> {
                      Object savepoint = status.createSavepoint();
                      add(1);
                      assertThatThrownBy(() -> status.rollbackToSavepoint(savepoint))
                          .hasStackTraceContaining("NESTED");
                    }))
        .isInstanceOf(UnexpectedRollbackException.class);
    template.executeWithoutResult(
        status -> {
          add(2);
          Object savepoint = status.createSavepoint();
          assertThatThrownBy(() -> insert(2)).isInstanceOf(DataAccessException.class);
          status.rollbackToSavepoint(savepoint);
          status.releaseSavepoint(savepoint);
        });
    assertBothHave(2);
  }

  @Test
  void aListenersMethodMayBeNested() throws Exception {
    Runnable listener =
        () -> assertThatCode(() -> service.nested(() -> add(1))).doesNotThrowAnyException();
    service.required(
        () -> context.publishEvent(new Service.Event(TransactionPhase.AFTER_COMMIT, listener)));
    assertBothHave(1);
  }

  @Test
  void aListenersMethodThatCatchesAnInnerFailureIsNotUndoneInSilence() throws Exception {
    Block<Exception> catching =
        () ->
            assertThatThrownBy(
                    () ->
                        service.required(
                            () -> {
                              throw new ArithmeticException();
                            }))
                .isInstanceOf(ArithmeticException.class);
    assertThat(
            joinAfterTheCommit(
                () -> {
                  add(1);
                  catching.execute();
                }))
        .isInstanceOf(UnexpectedRollbackException.class);
    assertThat(
            joinAfterTheCommit(
                () -> {
                  raise();
                  catching.execute();
                }))
        .isNull();
    assertThat(database.tally()).isOne();
    assertBothHave();
  }

  @Test
  void randomNestsOfBlocksAndScopesAgree() throws Exception {
    Random random = new Random(1);
    TRef<List<Integer>> kept = new TRef<>(List.of());
    AtomicInteger ids = new AtomicInteger();
    for (int round = 0; round < 100; round++) {
      service.required(() -> nest(random, kept, ids, 4));
      assertThat(database.items()).isEqualTo(kept.get());
    }
    assertThat(kept.get()).hasSizeBetween(50, ids.get() - 50);
  }

  private void nest(Random random, TRef<List<Integer>> kept, AtomicInteger ids, int depth)
      throws Exception {
    Block<Exception> inner = () -> nest(random, kept, ids, depth - 1);
    for (int steps = random.nextInt(5); steps > 0; steps--) {
      switch (random.nextInt(depth == 0 ? 1 : 8)) {
        case 1 -> atomic(inner);
        case 2 ->
            orElse(
                () -> {
                  inner.execute();
                  retry();
                },
                () -> {});
        case 3 -> service.nested(inner);
        case 4 ->
            service.nested(
                () -> {
                  inner.execute();
                  rollbackOnly();
                });
        case 5 -> {
          TransactionStatus status = manager.getTransaction(NESTED);
          inner.execute();
          if (random.nextBoolean()) {
            manager.commit(status);
          } else {
            manager.rollback(status);
          }
        }
        default -> {
          int id = ids.incrementAndGet();
          insert(id);
          kept.set(Stream.concat(kept.get().stream(), Stream.of(id)).toList());
        }
      }
    }
  }

  @Test
  void aNestedScopeTakesOneSavepointAndMayStayOpen() throws Exception {
    AtomicInteger savepoints = new AtomicInteger();
    reopen(
        Database.intercepted(
            database.pool,
            (method, real) -> savepoints.addAndGet(method.equals("setSavepoint") ? 1 : 0)));
    service.required(
        () -> {
          service.nested(() -> add(1));
          manager.getTransaction(NESTED);
          add(2);
        });
    assertThat(savepoints).hasValue(2);
    assertBothHave(1, 2);
  }

  @Test
  void aStatusThatIsHandedToTheDelegateStillEndsTheBlock() {
    TransactionStatus status = manager.getTransaction(null);
    add(1);
    delegate.rollback(status);
    assertBothHave();
    status = manager.getTransaction(null);
    add(2);
    delegate.commit(status);
    assertBothHave(2);
  }
}
