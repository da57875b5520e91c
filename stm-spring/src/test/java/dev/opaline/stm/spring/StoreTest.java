package dev.opaline.stm.spring;

import static dev.opaline.stm.Stm.afterCommit;
import static dev.opaline.stm.Stm.subtask;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.opaline.stm.TLong;
import dev.opaline.stm.collections.TSet;
import dev.opaline.stm.store.TStore;
import java.io.IOException;
import java.nio.file.Path;
import java.util.List;
import javax.sql.DataSource;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.springframework.jdbc.support.JdbcTransactionManager;
import org.springframework.transaction.PlatformTransactionManager;
import org.springframework.transaction.support.TransactionTemplate;

class StoreTest extends WithManager {
  @TempDir Path folder;

  @Override
  PlatformTransactionManager delegate(DataSource source) {
    return new JdbcTransactionManager(source);
  }

  @Test
  void transactionMayReadAStoreButIsRefusedAChangeBeforeItsRowsCommit() throws IOException {
    TransactionTemplate template = new TransactionTemplate(manager);
    try (TStore store = TStore.open(folder)) {
      TLong number = store.number("number", 1);
      TSet<Long> set = store.set("set", Long.class);
      List<Runnable> changes =
          List.of(
              () -> number.add(1), () -> set.add(1L), () -> subtask(() -> set.add(number.get())));
      for (Runnable change : changes) {
        assertThatThrownBy(
                () ->
                    template.executeWithoutResult(
                        status -> {
                          add(2 + set.size());
                          change.run();
                        }))
            .isInstanceOf(IllegalStateException.class)
            .hasMessageContaining("a transaction of its own");
      }
      template.executeWithoutResult(
          status -> {
            add((int) number.get());
            afterCommit(() -> number.add(1));
          });

      assertBothHave(1);
      assertThat(set).isEmpty();
      assertThat(number.get()).isEqualTo(2);
    }
  }
}
