package dev.opaline.stm.jdbc;

import static dev.opaline.stm.Stm.afterCommit;
import static dev.opaline.stm.Stm.atomic;
import static dev.opaline.stm.Stm.await;
import static dev.opaline.stm.Stm.defer;
import static dev.opaline.stm.Stm.irrevocable;
import static dev.opaline.stm.Stm.locking;
import static dev.opaline.stm.Stm.orElse;
import static dev.opaline.stm.Stm.readOnly;
import static dev.opaline.stm.Stm.snapshot;
import static dev.opaline.stm.Stm.subtask;
import static dev.opaline.stm.Threads.elsewhere;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import dev.opaline.stm.Block;
import dev.opaline.stm.Change;
import dev.opaline.stm.ElidedLock;
import dev.opaline.stm.StmException;
import dev.opaline.stm.TLong;
import dev.opaline.stm.io.TFileSystem;
import java.io.StringReader;
import java.nio.file.FileSystem;
import java.nio.file.Files;
import java.nio.file.Path;
import java.sql.Connection;
import java.sql.PreparedStatement;
import java.sql.SQLException;
import java.sql.Savepoint;
import java.util.List;
import java.util.Random;
import java.util.concurrent.atomic.AtomicInteger;
import javax.sql.DataSource;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;
import org.springframework.jdbc.core.JdbcTemplate;

/** However a block is put together and however it ends, rows and memory agree. */
class BlocksTest extends WithDatabase {
  private static void runAs(String kind, Block<SQLException> block) throws SQLException {
    switch (kind) {
      case "atomic" -> atomic(block);
      case "locking" -> locking(block);
      case "irrevocable" -> irrevocable(block);
      default -> new ElidedLock().run(block);
    }
  }

  @ParameterizedTest
  @ValueSource(strings = {"atomic", "locking", "irrevocable", "elided"})
  void bothCommitOrNeither(String kind) throws SQLException {
    runAs(
        kind,
        () -> {
          add(1);
          new JdbcTemplate(db).update("update tally set n = ?", 1);
          assertThat(database.items()).isEmpty();
        });
    assertThatThrownBy(
            () ->
                runAs(
                    kind,
                    () -> {
                      add(2);
                      new JdbcTemplate(db).update("update tally set n = ?", 2);
                      add(1);
                    }))
        .isInstanceOf(SQLException.class);

    assertBothHave(1);
    assertThat(database.tally()).isOne();
  }

  @Test
  void outsideABlockItPassesThrough() throws SQLException {
    try (Connection connection = db.getConnection()) {
      assertThat(connection.getAutoCommit()).isTrue();
    }
    add(1);
    atomic(() -> afterCommit(() -> new JdbcTemplate(db).update("update tally set n = 7")));

    assertBothHave(1);
    assertThat(database.tally()).isEqualTo(7);
  }

  @Test
  @Tag("optimistic")
  void aBlockThatRunsAgainInsertsOnce() throws SQLException {
    TLong other = new TLong();
    AtomicInteger runs = new AtomicInteger();
    atomic(
        () -> {
          other.get();
          add(1);
          if (runs.incrementAndGet() < 3) {
            elsewhere(() -> other.add(1));
          }
        });

    assertThat(runs).hasValue(3);
    assertBothHave(1);
  }

  @Test
  void aBranchThatRetriesIsASavepoint() throws SQLException {
    atomic(
        () -> {
          add(1);
          orElse(
              () -> {
                add(2);
                await(false);
              },
              () -> add(3));
        });
    assertBothHave(1, 3);
  }

  @Test
  void aBranchThatBeganTheTransactionMayBeUndoneToo() throws SQLException {
    Connection[] kept = new Connection[1];
    atomic(
        () -> {
          undone(
              () -> {
                kept[0] = db.getConnection();
                add(1);
              });
          add(2);
          assertThat(db.getConnection()).isSameAs(kept[0]);
        });
    assertBothHave(2);
  }

  @Test
  void aStatementThatTheParentPreparedIsUndoneWithTheChild() throws SQLException {
    atomic(
        () -> {
          PreparedStatement raise =
              db.getConnection().prepareStatement("update tally set n = n + 1");
          raise.execute();
          undone(raise::execute);
          raise.execute();
        });
    assertThat(database.tally()).isEqualTo(2);
  }

  @Test
  void randomNestsAgree() throws SQLException {
    Random random = new Random(1);
    AtomicInteger ids = new AtomicInteger();
    for (int round = 0; round < 150; round++) {
      locking(() -> nest(random, ids, 4));
      assertThat(database.items()).isEqualTo(items.get());
    }
    assertThat(items.get()).hasSizeBetween(100, ids.get() - 100);
  }

  private void nest(Random random, AtomicInteger ids, int depth) throws SQLException {
    for (int steps = random.nextInt(5); steps > 0; steps--) {
      switch (random.nextInt(depth == 0 ? 2 : 6)) {
        case 0 -> add(ids.incrementAndGet());
        case 1 -> afterCommit(() -> {});
        case 2 -> undone(() -> nest(random, ids, depth - 1));
        default -> atomic(() -> nest(random, ids, depth - 1));
      }
    }
  }

  @Test
  void savepointsDoNotPileUp() throws SQLException {
    AtomicInteger open = new AtomicInteger();
    DataSource counted =
        TDataSource.of(
            Database.intercepted(
                database.pool,
                (method, real) ->
                    open.addAndGet(
                        method.equals("setSavepoint")
                            ? 1
                            : method.equals("releaseSavepoint") ? -1 : 0)));
    atomic(
        () -> {
          add(counted, 0);
          for (int i = 1; i <= 50; i++) {
            int id = i;
            atomic(() -> add(counted, id));
            undone(() -> add(counted, -id));
          }
        });

    assertThat(open.get()).isZero();
    assertThat(database.items()).hasSize(51).isEqualTo(items.get());
  }

  @Test
  void aSwallowedFailureCommitsNothing() {
    assertThatThrownBy(
            () ->
                atomic(
                    () -> {
                      add(1);
                      assertThatThrownBy(() -> add(1)).isInstanceOf(SQLException.class);
                      assertThatThrownBy(() -> add(2)).hasMessageContaining("nested atomic");
                    }))
        .isInstanceOf(StmException.class)
        .hasMessageContaining("nothing was committed")
        .hasCauseInstanceOf(SQLException.class);
    assertBothHave();
  }

  @Test
  void aFailureThatOnlyTheDriversOwnObjectSawCommitsNothing() {
    assumeTrue(Database.IS_POSTGRESQL);
    assertThatThrownBy(
            () ->
                atomic(
                    () -> {
                      add(1);
                      var copier =
                          db.getConnection().unwrap(org.postgresql.PGConnection.class).getCopyAPI();
                      assertThatThrownBy(
                              () -> copier.copyIn("copy item from stdin", new StringReader("1")))
                          .isInstanceOf(SQLException.class);
                    }))
        .isInstanceOf(StmException.class);
    assertBothHave();
  }

  @Test
  void aNestedBlockOrASavepointMakesUpForAFailure() throws SQLException {
    atomic(
        () -> {
          add(1);
          assertThatThrownBy(() -> atomic(() -> add(1))).isInstanceOf(SQLException.class);
          Savepoint savepoint = db.getConnection().setSavepoint();
          atomic(() -> run(db, "insert into item values (9)"));
          assertThatThrownBy(() -> atomic(() -> db.getConnection().rollback(savepoint)))
              .hasMessageContaining("outside this nested block");
          assertThatThrownBy(() -> run(db, "insert into item values (1)"))
              .isInstanceOf(SQLException.class);
          db.getConnection().rollback(savepoint);
          db.getConnection().releaseSavepoint(savepoint);
          add(2);
        });
    assertBothHave(1, 2);
  }

  @Test
  void aSubtaskHasAConnectionOfItsOwn() throws SQLException {
    Database.assumeRowLocks();
    assertThatThrownBy(
            () ->
                locking(
                    () -> {
                      Connection parents = db.getConnection();
                      run(db, "update tally set n = 1");
                      subtask(
                          () -> {
                            add(1);
                            assertThatThrownBy(parents::createStatement)
                                .hasMessageContaining("in a subtask");
                          });
                      throw new ArithmeticException();
                    }))
        .isInstanceOf(ArithmeticException.class);

    assertBothHave(1);
    assertThat(database.tally()).isZero();
  }

  @Test
  void aChangeThatIsPreparedSharesTheTransaction() {
    Change failing =
        new Change() {
          @Override
          public void prepare() throws SQLException {
            run(db, "insert into item values (2)");
            throw new ArithmeticException();
          }

          @Override
          public void apply() {}
        };
    assertThatThrownBy(
            () ->
                atomic(
                    () -> {
                      add(1);
                      defer(failing);
                    }))
        .isInstanceOf(ArithmeticException.class);
    assertThatThrownBy(() -> atomic(() -> defer(failing)))
        .hasMessageContaining("in the block first");
    assertBothHave();
  }

  @Test
  void aSecondOutsideSystemIsRefused(@TempDir Path folder) throws Exception {
    try (Database second = new Database(1);
        FileSystem files = TFileSystem.open(folder)) {
      List<Block<Exception>> others =
          List.of(
              () -> run(TDataSource.of(second.pool), "update tally set n = 1"),
              () -> Files.writeString(files.getPath("a"), "a"));
      for (Block<Exception> other : others) {
        assertThatThrownBy(
                () ->
                    atomic(
                        () -> {
                          add(1);
                          other.execute();
                        }))
            .isInstanceOf(IllegalStateException.class)
            .hasMessageContaining("a transaction of its own");
        assertThatThrownBy(
                () ->
                    atomic(
                        () -> {
                          other.execute();
                          add(1);
                        }))
            .isInstanceOf(IllegalStateException.class)
            .hasMessageContaining("a transaction of its own");
      }
      assertThat(second.tally()).isZero();
      assertThat(folder.resolve("a")).doesNotExist();
    }
    atomic(
        () -> {
          add(1);
          add(TDataSource.of(database.pool), 2);
          add(TDataSource.of(db), 3);
        });
    assertBothHave(1, 2, 3);
  }

  @Test
  void aReadOnlyBlockIsRefused() {
    assertThatThrownBy(() -> snapshot(() -> run(db, "select 1")))
        .hasMessageContaining("use atomic");
    assertThatThrownBy(() -> readOnly(() -> run(db, "select 1")))
        .hasMessageContaining("use atomic");
  }
}
