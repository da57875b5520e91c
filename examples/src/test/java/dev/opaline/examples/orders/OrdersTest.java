package dev.opaline.examples.orders;

import static dev.opaline.stm.Stm.atomic;
import static dev.opaline.stm.Stm.defer;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.opaline.examples.Outcome;
import dev.opaline.examples.orders.Shop.Order;
import dev.opaline.stm.Change;
import dev.opaline.stm.StmException;
import java.sql.Connection;
import java.sql.DriverManager;
import java.sql.SQLException;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import java.util.regex.Pattern;
import org.junit.jupiter.api.Test;

class OrdersTest {
  @Test
  void refusedOrderLeavesNoRowNoReceiptAndTheStockAsItWas() throws SQLException {
    List<String> receipts = new ArrayList<>();
    Shop shop = new Shop(10, receipts::add);
    try (Connection database = DriverManager.getConnection("jdbc:h2:mem:")) {
      Shop.createTable(database);
      database.setAutoCommit(false);
      assertThat(shop.place(new Order(1, 2), database)).isTrue();
      for (Order bad : List.of(new Order(1, 1), new Order(2, 6))) {
        assertThatThrownBy(() -> shop.place(bad, database))
            .isInstanceOf(StmException.class)
            .hasCauseInstanceOf(SQLException.class);
      }
      // This row is inserted before a later change refuses, and must go again.
      Change refusal =
          new Change() {
            @Override
            public void prepare() throws SQLException {
              throw new SQLException();
            }

            @Override
            public void apply() {}
          };
      assertThatThrownBy(
              () ->
                  atomic(
                      () -> {
                        shop.place(new Order(2, 1), database);
                        defer(refusal);
                      }))
          .isInstanceOf(StmException.class);
      assertThat(shop.place(new Order(2, 5), database)).isTrue();
      assertThat(shop.place(new Order(3, 4), database)).isFalse();
    }
    assertThat(receipts).containsExactly("receipt 1: 2 sold, 8 left", "receipt 2: 5 sold, 3 left");
    assertThat(shop.stock()).isEqualTo(3);
  }

  @Test
  void racingClerksPrintEachReceiptOnceAndInOrder() throws InterruptedException {
    Outcome outcome = Outcome.of("orders", "--threads", 6, "--orders", 600);
    assertThat(outcome.status()).isZero();
    assertThat(outcome.out()).contains("checked:").doesNotContain("refused:   0,");
    var receipts =
        Pattern.compile("receipt (\\d+): (\\d) sold, (\\d+) left").matcher(outcome.out()).results();
    Set<String> ids = new HashSet<>();
    long left = 1_200;
    for (var receipt : receipts.toList()) {
      assertThat(ids.add(receipt.group(1))).isTrue();
      left -= Long.parseLong(receipt.group(2));
      assertThat(Long.parseLong(receipt.group(3))).isEqualTo(left);
    }
    assertThat(ids).hasSizeGreaterThan(300);
  }
}
