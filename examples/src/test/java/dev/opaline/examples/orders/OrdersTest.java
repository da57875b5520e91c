package dev.opaline.examples.orders;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.opaline.examples.Outcome;
import dev.opaline.examples.orders.Shop.Order;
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
    var pool = org.h2.jdbcx.JdbcConnectionPool.create("jdbc:h2:mem:shop", "", "");
    try (Shop shop = new Shop(pool, "orders", 10, receipts::add)) {
      assertThat(shop.place(new Order(1, 2))).isTrue();
      for (Order bad : List.of(new Order(1, 1), new Order(2, 6))) {
        assertThatThrownBy(() -> shop.place(bad)).isInstanceOf(SQLException.class);
      }
      assertThat(shop.place(new Order(2, 5))).isTrue();
      assertThat(shop.place(new Order(3, 4))).isFalse();

      assertThat(receipts)
          .containsExactly("receipt 1: 2 sold, 8 left", "receipt 2: 5 sold, 3 left");
      assertThat(shop.stock()).isEqualTo(3);
      assertThat(shop.totals()).isEqualTo(new Shop.Totals(2, 7));
    } finally {
      pool.dispose();
    }
  }

  @Test
  void aBadUrlIsNamed() throws InterruptedException {
    Outcome outcome = Outcome.of("orders", "--url", "jdbc:nothing:here");
    assertThat(outcome.status()).isNotZero();
    assertThat(outcome.err()).contains("No suitable driver").doesNotContain("\tat ");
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
