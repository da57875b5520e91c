package dev.opaline.stm.spring;

import static dev.opaline.stm.Stm.locking;
import static dev.opaline.stm.Threads.inParallel;
import static dev.opaline.stm.Threads.spawn;
import static dev.opaline.stm.Threads.untilTrue;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.assertj.core.api.Assertions.catchThrowable;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import dev.opaline.stm.Block;
import dev.opaline.stm.TInt;
import dev.opaline.stm.Threads;
import dev.opaline.stm.Threads.Pause;
import dev.opaline.stm.Threads.Task;
import dev.opaline.stm.collections.TMap;
import dev.opaline.stm.collections.TSortedMap;
import dev.opaline.stm.jdbc.Database;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.CyclicBarrier;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.concurrent.atomic.AtomicInteger;
import javax.sql.DataSource;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;
import org.springframework.dao.ConcurrencyFailureException;
import org.springframework.jdbc.datasource.LazyConnectionDataSourceProxy;
import org.springframework.jdbc.support.JdbcTransactionManager;
import org.springframework.transaction.PlatformTransactionManager;
import org.springframework.transaction.support.TransactionTemplate;

/** Plain methods that read and then write, from many threads. */
class ContentionTest extends WithManager {
  private final TInt next = new TInt();

  @Override
  PlatformTransactionManager delegate(DataSource source) {
    return new JdbcTransactionManager(source);
  }

  @Override
  DataSource source() {
    database.pool.setMaximumPoolSize(16);
    return database.pool;
  }

  /** Of 400 calls. */
  private int failuresOf(Block<Exception> method) {
    AtomicInteger failures = new AtomicInteger();
    inParallel(
        16,
        thread -> {
          for (int i = 0; i < 25; i++) {
            Throwable thrown = catchThrowable(() -> service.required(method));
            if (thrown != null) {
              assertThat(thrown).isInstanceOf(ConcurrencyFailureException.class);
              failures.incrementAndGet();
            }
          }
        });
    return failures.get();
  }

  @Test
  void readingAndThenWritingOneRef() {
    int failures =
        failuresOf(
            () -> {
              int id = next.get();
              insert(id);
              next.set(id + 1);
            });
    assertThat(failures).isLessThan(4);
    assertThat(database.items()).hasSize(next.get()).hasSize(400 - failures);
  }

  @ParameterizedTest
  @ValueSource(strings = {"hash", "sorted"})
  void checkingTheSizeAndThenPutting(String kind) {
    Map<Integer, Integer> map = kind.equals("hash") ? new TMap<>() : new TSortedMap<>();
    int failures =
        failuresOf(
            () -> {
              int id = map.size();
              insert(id);
              map.put(id, id);
            });
    assertThat(failures).isLessThan(4);
    assertThat(database.items())
        .hasSize(400 - failures)
        .containsExactlyInAnyOrderElementsOf(map.keySet());
  }

  @ParameterizedTest
  @ValueSource(strings = {"hash", "sorted"})
  void puttingAndThenCheckingTheSize(String kind) {
    Map<Integer, Integer> map = kind.equals("hash") ? new TMap<>() : new TSortedMap<>();
    for (int key = -2_000; key < 0; key++) {
      map.put(key, key); // so many that a hash map spreads its count
    }
    AtomicInteger keys = new AtomicInteger();
    int failures =
        failuresOf(
            () -> {
              int id = keys.getAndIncrement();
              map.put(id, id);
              insert(id);
              assertThat(map).hasSizeGreaterThan(2_000);
            });
    assertThat(failures).isLessThan(4);
    assertThat(database.items()).hasSize(400 - failures).hasSize(map.size() - 2_000);
  }

  @Test
  void gettingAndThenPuttingOneKeyThatIsAbsentAtFirst() {
    Map<String, Integer> map = new TMap<>();
    int failures =
        failuresOf(
            () -> {
              int id = map.getOrDefault("next", 0);
              insert(id);
              map.put("next", id + 1);
            });
    assertThat(failures).isLessThan(4);
    assertThat(map).containsEntry("next", 400 - failures);
  }

  @Test
  void theSecondReaderWaitsForTheFirstToWrite() {
    Pause first = new Pause();
    first.start(
        () ->
            service.required(
                () -> {
                  int read = next.get();
                  first.here();
                  next.set(read + 1);
                }));
    AtomicBoolean hasRead = new AtomicBoolean();
    Task<Void> second =
        spawn(
            () ->
                service.required(
                    () -> {
                      int read = next.get();
                      hasRead.set(true);
                      next.set(read + 1);
                    }));
    untilTrue(() -> hasRead.get() || Threads.waitsInLibrary(second.thread()));
    first.finish();
    second.join();
    assertThat(next.get()).isEqualTo(2);
  }

  /** They all write something that they have read, so the method alone does not tell. */
  @Test
  void methodsThatOnlyReadARefStillShareIt() {
    CyclicBarrier all = new CyclicBarrier(4);
    inParallel(
        4,
        thread -> {
          for (int i = 0; i < 20; i++) {
            assertThat(
                    catchThrowable(
                        () ->
                            service.required(
                                () -> {
                                  items.get(thread).set(!items.get(thread).get());
                                  next.get();
                                  all.await();
                                })))
                .isNull();
          }
        });
  }

  /** The barrier would never open if one of them held the ref exclusively. */
  @Test
  void aRareWriteDoesNotKeepLaterReadersApart() throws Exception {
    CyclicBarrier all = new CyclicBarrier(4);
    Runnable together =
        () ->
            inParallel(
                4,
                thread ->
                    assertThat(
                            catchThrowable(
                                () ->
                                    service.required(
                                        () -> {
                                          next.get();
                                          all.await();
                                        })))
                        .isNull());
    together.run();
    for (int round = 0; round < 3; round++) {
      for (int i = 0; i < 50; i++) {
        service.required(next::get);
      }
      service.required(() -> next.set(next.get() + 1));
      together.run();
    }
    assertThat(next.get()).isEqualTo(3);
  }

  @Test
  void readersWhoMayWriteGetTheirTurnsInOrder() throws Exception {
    Pause first = new Pause();
    first.start(
        () ->
            service.required(
                () -> {
                  next.get();
                  first.here();
                }));
    List<Integer> order = new CopyOnWriteArrayList<>();
    List<Task<Void>> waiting = new ArrayList<>();
    for (int i = 0; i < 3; i++) {
      int own = i;
      waiting.add(spawn(() -> service.required(() -> order.add(own + next.get()))));
      untilTrue(() -> !order.isEmpty() || Threads.waitsInLibrary(waiting.get(own).thread()));
    }
    boolean allWaited = order.isEmpty(); // unless this machine took two seconds for that
    first.finish();
    waiting.forEach(Task::join);
    assumeTrue(allWaited);
    assertThat(order).containsExactly(0, 1, 2);
  }

  @Test
  void readersInOppositeOrdersAreInNoDeadlock() {
    CyclicBarrier both = new CyclicBarrier(2);
    inParallel(
        2,
        own ->
            assertThat(
                    catchThrowable(
                        () ->
                            service.required(
                                () -> {
                                  items.get(own).get();
                                  both.await();
                                  items.get(1 - own).get();
                                })))
                .isNull());
  }

  @Test
  void theLongestWaitCanBeSet() {
    Pause holder = new Pause();
    holder.start(
        () ->
            locking(
                () -> {
                  next.add(1);
                  holder.here();
                }));
    var brief =
        new TransactionTemplate(new OpalineTransactionManager(delegate, Duration.ofMillis(20)));
    assertThatThrownBy(() -> brief.execute(status -> next.get()))
        .isInstanceOf(ConcurrencyFailureException.class)
        .hasMessageContainingAll("PT0.02S", "LazyConnectionDataSourceProxy");
    holder.finish();
    assertThatThrownBy(() -> new OpalineTransactionManager(delegate, Duration.ZERO))
        .hasMessageContaining("positive");
  }

  /** Without the lazy proxy, those that wait for the ref would hold both connections. */
  @Test
  void behindALazyProxyWaitersLeaveThePoolToTheHolder() throws Exception {
    Database.assumeRowLocks();
    database.pool.setMaximumPoolSize(2);
    database.pool.setConnectionTimeout(1_000);
    reopen(new LazyConnectionDataSourceProxy(database.pool));
    assertThat(
            failuresOf(
                () -> {
                  int id = next.getForUpdate();
                  insert(id);
                  service.requiresNew(this::raise);
                  next.set(id + 1);
                }))
        .isZero();
    assertThat(database.tally()).isEqualTo(400);
  }
}
