package dev.opaline.stm.spring;

import static dev.opaline.stm.Stm.afterCommit;
import static dev.opaline.stm.Stm.atomic;
import static dev.opaline.stm.Stm.await;
import static dev.opaline.stm.Stm.beforeCommit;
import static dev.opaline.stm.Stm.defer;
import static dev.opaline.stm.Stm.inTransaction;
import static dev.opaline.stm.Stm.locking;
import static dev.opaline.stm.Stm.outside;
import static dev.opaline.stm.Stm.subtask;
import static dev.opaline.stm.Threads.elsewhere;
import static dev.opaline.stm.Threads.inParallel;
import static dev.opaline.stm.Threads.spawn;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.assertj.core.api.Assertions.catchThrowable;

import dev.opaline.stm.Block;
import dev.opaline.stm.Change;
import dev.opaline.stm.DeadlockException;
import dev.opaline.stm.PostCommitException;
import dev.opaline.stm.Threads.Pause;
import dev.opaline.stm.Threads.Task;
import dev.opaline.stm.TransactionTimeoutException;
import dev.opaline.stm.jdbc.Database;
import dev.opaline.stm.jdbc.TDataSource;
import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.Objects;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.CyclicBarrier;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.springframework.dao.ConcurrencyFailureException;
import org.springframework.dao.DataAccessException;
import org.springframework.transaction.IllegalTransactionStateException;
import org.springframework.transaction.TransactionDefinition;
import org.springframework.transaction.TransactionStatus;
import org.springframework.transaction.TransactionSystemException;
import org.springframework.transaction.UnexpectedRollbackException;
import org.springframework.transaction.event.TransactionPhase;
import org.springframework.transaction.support.DefaultTransactionDefinition;
import org.springframework.transaction.support.TransactionSynchronization;
import org.springframework.transaction.support.TransactionSynchronizationManager;
import org.springframework.transaction.support.TransactionTemplate;

/** What holds whatever the delegate is. */
abstract class ManagerContract extends WithManager {
  @Test
  void rollbackRulesApplyToMemory() throws Exception {
    service.required(() -> atomic(() -> add(1)));
    assertThatThrownBy(
            () ->
                service.required(
                    () -> {
                      atomic(() -> add(2));
                      addAndFail(3);
                    }))
        .isInstanceOf(ArithmeticException.class);
    assertThatThrownBy(
            () ->
                service.required(
                    () -> {
                      add(4);
                      throw new IOException();
                    }))
        .isInstanceOf(IOException.class);
    assertThatThrownBy(() -> service.forgiving(() -> addAndFail(5)))
        .isInstanceOf(ArithmeticException.class);
    assertThat(service.failing(() -> add(6))).isCompletedExceptionally();
    assertBothHave(1, 4, 5);
  }

  @Test
  void rollbackOnlyAppliesToMemory() throws Exception {
    service.required(
        () -> {
          add(1);
          rollbackOnly();
        });
    assertThatThrownBy(
            () ->
                service.required(
                    () -> {
                      add(2);
                      assertThatThrownBy(() -> service.required(() -> addAndFail(3)))
                          .isInstanceOf(ArithmeticException.class);
                    }))
        .isInstanceOf(UnexpectedRollbackException.class);
    Integer result =
        new TransactionTemplate(manager)
            .execute(
                status -> {
                  add(4);
                  status.setRollbackOnly();
                  return 7;
                });

    assertThat(result).isEqualTo(7);
    assertBothHave();
  }

  @Test
  void readOnlyAppliesToMemory() throws Exception {
    assertThatThrownBy(() -> service.readOnly(() -> tally.add(1)))
        .isInstanceOf(IllegalStateException.class);
    service.readOnly(
        () -> {
          tally.get();
          service.requiresNew(() -> add(1));
        });
    assertThat(tally.get()).isZero();
    assertBothHave(1);
  }

  @Test
  void requiresNewCommitsByItself() throws Exception {
    Database.assumeRowLocks();
    assertThatThrownBy(
            () ->
                service.required(
                    () -> {
                      add(1);
                      service.requiresNew(() -> add(2));
                      addAndFail(3);
                    }))
        .isInstanceOf(ArithmeticException.class);
    service.required(
        () -> {
          tally.add(1);
          add(4);
          assertThatThrownBy(
                  () ->
                      service.requiresNew(
                          () -> {
                            tally.add(10);
                            addAndFail(5);
                          }))
              .isInstanceOf(ArithmeticException.class);
          service.requiresNew(
              () -> {
                tally.add(100);
                add(6);
              });
        });

    assertBothHave(2, 4, 6);
    assertThat(tally.get()).isEqualTo(101);
  }

  @Test
  void theOtherPropagations() throws Exception {
    Database.assumeRowLocks();
    service.supports(() -> assertThat(inTransaction()).isFalse());
    service.never(() -> assertThat(inTransaction()).isFalse());
    assertThatThrownBy(() -> service.mandatory(() -> add(1)))
        .isInstanceOf(IllegalTransactionStateException.class);
    assertThatThrownBy(
            () ->
                service.required(
                    () -> {
                      service.mandatory(() -> add(2));
                      service.supports(() -> add(3));
                      service.notSupported(
                          () -> {
                            assertThat(items.get(2).get()).isFalse();
                            add(4);
                            service.required(() -> add(5));
                            assertThatThrownBy(
                                    () ->
                                        service.required(
                                            () -> {
                                              items.get(2).set(true);
                                              add(6);
                                            }))
                                .hasMessageContaining("suspended");
                          });
                      service.never(() -> add(7));
                    }))
        .isInstanceOf(IllegalTransactionStateException.class);
    assertBothHave(4, 5);
  }

  @Test
  void listenersRunInsideTheBlockBeforeTheCommitAndOutsideItAfterwards() throws Exception {
    List<Object> seen = new ArrayList<>();
    Runnable look = () -> seen.add(List.of(inTransaction(), inMemory(), elsewhere(this::inMemory)));
    service.required(
        () -> {
          context.publishEvent(new Service.Event(TransactionPhase.AFTER_COMMIT, look));
          context.publishEvent(new Service.Event(TransactionPhase.BEFORE_COMMIT, () -> add(1)));
        });
    assertThatThrownBy(
            () ->
                service.required(
                    () -> {
                      add(2);
                      context.publishEvent(
                          new Service.Event(TransactionPhase.AFTER_ROLLBACK, look));
                      context.publishEvent(
                          new Service.Event(TransactionPhase.BEFORE_COMMIT, () -> addAndFail(3)));
                    }))
        .isInstanceOf(ArithmeticException.class);

    assertThat(seen).hasSize(2).containsOnly(List.of(false, List.of(1), List.of(1)));
    assertBothHave(1);
  }

  @Test
  void aFailureAfterTheCommitUndoesNothing() throws Exception {
    Runnable failing =
        () -> {
          throw new ArithmeticException();
        };
    service.required(
        () -> {
          add(1);
          context.publishEvent(new Service.Event(TransactionPhase.AFTER_COMMIT, failing));
        });
    assertThatThrownBy(
            () ->
                service.required(
                    () -> {
                      add(2);
                      afterCommit(failing);
                    }))
        .isInstanceOf(PostCommitException.class);
    assertThatThrownBy(
            () ->
                service.required(
                    () -> {
                      add(3);
                      TransactionSynchronizationManager.registerSynchronization(
                          new TransactionSynchronization() {
                            @Override
                            public void afterCommit() {
                              failing.run();
                            }
                          });
                    }))
        .isInstanceOf(PostCommitException.class)
        .hasCauseInstanceOf(ArithmeticException.class);
    assertBothHave(1, 2, 3);
  }

  @Test
  void aChangeThatCannotBePreparedRollsTheDatabaseBack() {
    Change veto =
        new Change() {
          @Override
          public void prepare() {
            throw new TransactionSystemException("One that Spring would not roll back for");
          }

          @Override
          public void apply() {}
        };
    assertThatThrownBy(
            () ->
                service.required(
                    () -> {
                      add(1);
                      defer(veto);
                    }))
        .hasMessageContaining("One that");
    assertBothHave();
  }

  @Test
  void aTimeoutIsAConcurrencyFailureEvenIfTheMethodCatchesIt() {
    Pause holder = new Pause();
    holder.start(
        () ->
            locking(
                () -> {
                  tally.add(1);
                  holder.here();
                }));

    assertThatThrownBy(
            () ->
                service.timed(
                    () -> {
                      add(1);
                      tally.get();
                    }))
        .isInstanceOf(ConcurrencyFailureException.class)
        .hasCauseInstanceOf(TransactionTimeoutException.class);
    assertThatThrownBy(
            () ->
                service.timed(
                    () -> {
                      add(2);
                      assertThatThrownBy(tally::get);
                    }))
        .isInstanceOf(ConcurrencyFailureException.class);
    holder.finish();
    assertBothHave();
  }

  @Test
  void aDeadlockIsAConcurrencyFailure() {
    Database.assumeRowLocks();
    CyclicBarrier both = new CyclicBarrier(2);
    List<Task<Throwable>> tasks =
        Stream.of(0, 1)
            .map(
                own ->
                    spawn(
                        () ->
                            catchThrowable(
                                () ->
                                    service.forgiving(
                                        () -> {
                                          add(own);
                                          both.await();
                                          items.get(1 - own).get();
                                        }))))
            .toList();
    List<Throwable> failures = tasks.stream().map(Task::join).toList();

    int winner = failures.indexOf(null);
    assertThat(failures.get(1 - winner))
        .isInstanceOf(ConcurrencyFailureException.class)
        .hasCauseInstanceOf(DeadlockException.class);
    assertBothHave(winner);
  }

  @Test
  void itDoesNotStartInABlockThatMayRunAgain() throws Exception {
    assertThatThrownBy(() -> atomic(() -> service.required(() -> add(1))))
        .isInstanceOf(IllegalStateException.class)
        .hasMessageContaining("may run again");
    assertThatThrownBy(() -> atomic(() -> manager.getTransaction(null)))
        .hasMessageContaining("may run again");
    locking(() -> service.required(() -> add(2)));
    assertBothHave(2);
  }

  @Test
  void waitingAndASecondOutsideSystemAreRefused() {
    assertThatThrownBy(
            () ->
                service.required(
                    () -> {
                      add(1);
                      await(tally.get() > 0);
                    }))
        .hasMessageContaining("subtask");
    assertThatThrownBy(
            () ->
                service.required(
                    () -> {
                      add(2);
                      TDataSource.of(database.pool).getConnection();
                    }))
        .hasMessageContaining("decider already");
    assertBothHave();
  }

  @Test
  void aSwallowedFailureNeverCommitsMemoryAlone() {
    Throwable thrown =
        catchThrowable(
            () ->
                service.required(
                    () -> {
                      add(1);
                      assertThatThrownBy(() -> jdbc.update("insert into item values (-1), (-1)"))
                          .isInstanceOf(DataAccessException.class);
                    }));
    assertThat(thrown instanceof UnexpectedRollbackException)
        .as("%s", thrown)
        .isEqualTo(Database.IS_POSTGRESQL);
    assertThat(inMemory()).isEqualTo(database.items()).hasSize(thrown == null ? 1 : 0);
  }

  @Test
  void aSwallowedDeadlockOfTheDatabaseNeverCommitsMemoryAlone() {
    Database.assumeRowLocks();
    database.execute(
        "create table pair(id int primary key, n int)", "insert into pair values (0, 0), (1, 0)");
    CyclicBarrier haveOneRow = new CyclicBarrier(2);
    List<Throwable> thrown = new CopyOnWriteArrayList<>();
    inParallel(
        2,
        id ->
            thrown.add(
                catchThrowable(
                    () ->
                        service.required(
                            () -> {
                              items.get(id).set(true);
                              jdbc.update("insert into item values (?)", id);
                              jdbc.update("update pair set n = 1 where id = ?", id);
                              haveOneRow.await();
                              if (id == 1) {
                                database.untilSomeoneWaitsForARow();
                              }
                              var unused =
                                  catchThrowable(
                                      () ->
                                          jdbc.update(
                                              "update pair set n = 1 where id = ?", 1 - id));
                            }))));

    assertThat(inMemory()).isEqualTo(database.items()).hasSize(1);
    assertThat(thrown)
        .filteredOn(Objects::nonNull)
        .singleElement()
        .isInstanceOf(UnexpectedRollbackException.class);
  }

  @Test
  void manyThreadsShareOneRowAndOneRef() {
    TransactionTemplate template = new TransactionTemplate(manager);
    inParallel(
        8,
        thread -> {
          for (int i = 0; i < 10; i++) {
            template.executeWithoutResult(
                status -> {
                  raise();
                  tally.set(tally.getForUpdate() + 1);
                });
          }
        });
    assertThat(database.tally()).isEqualTo(80);
    assertThat(tally.get()).isEqualTo(80);
  }

  @Test
  void aHookMayBeginATransactionOfItsOwn() throws Exception {
    TransactionTemplate template = new TransactionTemplate(manager);
    service.required(
        () -> {
          add(1);
          afterCommit(
              () ->
                  template.executeWithoutResult(
                      status -> {
                        add(2);
                        status.setRollbackOnly();
                      }));
          afterCommit(() -> template.executeWithoutResult(status -> add(3)));
        });
    assertBothHave(1, 3);
  }

  @Test
  void aSubtaskCannotJoinTheTransaction() {
    assertThatThrownBy(() -> service.required(() -> subtask(() -> service.required(() -> add(1)))))
        .hasMessageContaining("REQUIRES_NEW");
    assertBothHave();
  }

  @Test
  void rollbackOnlyFromAListenerCommitsNothing() {
    Runnable swallowing =
        () ->
            assertThatThrownBy(() -> service.required(() -> addAndFail(2)))
                .isInstanceOf(ArithmeticException.class);
    assertThatThrownBy(
            () ->
                service.required(
                    () -> {
                      add(1);
                      context.publishEvent(
                          new Service.Event(TransactionPhase.BEFORE_COMMIT, swallowing));
                    }))
        .isInstanceOf(UnexpectedRollbackException.class);
    assertBothHave();
  }

  @Test
  void rollbackOnlyFromAnActionBeforeTheCommitCommitsNothing() {
    assertThatThrownBy(
            () ->
                service.required(
                    () -> {
                      add(1);
                      beforeCommit(
                          () ->
                              assertThatThrownBy(() -> service.required(() -> addAndFail(2)))
                                  .isInstanceOf(ArithmeticException.class));
                    }))
        .isInstanceOf(UnexpectedRollbackException.class);
    assertBothHave();
  }

  @Test
  void aTransactionHasItsMethodsName() throws Exception {
    service.required(
        () ->
            assertThat(TransactionSynchronizationManager.getCurrentTransactionName())
                .isEqualTo(Service.class.getName() + ".required"));
  }

  @Test
  void getTransactionCoversMemory() throws Exception {
    TransactionStatus undone = manager.getTransaction(null);
    service.required(() -> add(1));
    add(2);
    manager.rollback(undone);
    TransactionStatus kept = manager.getTransaction(null);
    add(3);
    assertThat(elsewhere(this::inMemory)).isEmpty();
    manager.commit(kept);
    assertBothHave(3);
  }

  @Test
  void aTransactionThatIsLeftOpenIsUndoneWithWhatBeganIt() {
    var own = new DefaultTransactionDefinition(TransactionDefinition.PROPAGATION_REQUIRES_NEW);
    Block<Exception> leaking =
        () -> {
          manager.getTransaction(own);
          add(1);
        };
    assertThatThrownBy(() -> service.required(leaking)).hasMessageContaining("still open");
    assertBothHave();
    assertThatThrownBy(() -> locking(leaking)).hasMessageContaining("still open");
    assertBothHave();
  }

  @Test
  void aMethodThatHasJoinedFromOutsideTheBlockMayNotChangeMemory() throws Exception {
    assertThatThrownBy(() -> service.required(() -> outside(() -> service.required(() -> add(1)))))
        .hasMessageContaining("REQUIRES_NEW");
    service.required(() -> outside(() -> service.required(tally::get)));
    assertBothHave();
  }

  @Test
  void aReadOnlyMethodIsToldHowToFillACache() throws Exception {
    assertThatThrownBy(() -> service.readOnly(() -> tally.set(tally.get() + 1)))
        .hasMessageContaining("Stm.outside");
    service.readOnly(() -> outside(() -> tally.set(tally.get() + 1)));
    assertThat(tally.get()).isOne();
  }
}
