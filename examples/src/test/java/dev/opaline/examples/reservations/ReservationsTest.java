package dev.opaline.examples.reservations;

import static dev.opaline.stm.Stm.atomicAsync;
import static org.assertj.core.api.Assertions.assertThat;

import dev.opaline.examples.Outcome;
import dev.opaline.stm.TClock;
import java.time.Duration;
import java.time.Instant;
import java.util.concurrent.CompletableFuture;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;

class ReservationsTest {
  private static final Duration MINUTE = Duration.ofMinutes(1);

  private final TClock clock = TClock.manual(Instant.EPOCH);
  private final BoxOffice office = new BoxOffice(clock, MINUTE.multipliedBy(10), 2, 1);
  private final SeatChart chart = new SeatChart(Runnable::run, office.bookings);

  @Test
  void cancelledSeatGoesToTheFirstWhoWaits() {
    assertThat(Stream.of("a", "a", "b", "c", "c", "d").map(guest -> office.hold(guest).name()))
        .containsExactly(
            "HELD", "ALREADY_KNOWN", "HELD", "WAITLISTED", "ALREADY_KNOWN", "TURNED_AWAY");
    assertThat(office.cancel("a")).isTrue();
    assertThat(office.audit()).isEqualTo(new BoxOffice.Audit(2, 0, 0));
    assertThat(office.cancel("c")).isFalse();
    assertThat(office.audit()).isEqualTo(new BoxOffice.Audit(1, 1, 0));
    assertThat(chart.draw(2)).isEqualTo(".o");
  }

  @Test
  void aHoldExpiresOnTimeUnlessItIsPaid() {
    CompletableFuture<String> expired = atomicAsync(Runnable::run, office::expireNext);
    office.hold("a");
    clock.advance(MINUTE);
    office.hold("b");
    assertThat(office.pay("a")).isTrue();

    clock.advance(MINUTE.multipliedBy(10).minusNanos(1));
    assertThat(expired).isNotDone();
    assertThat(chart.draw(2)).isEqualTo("#o");

    clock.advance(Duration.ofNanos(1));
    assertThat(expired).isCompletedWithValue("b");
    assertThat(office.pay("b")).isFalse();
    assertThat(chart.draw(2)).isEqualTo("#.");
    assertThat(chart.catchUp()).isEqualTo(4);
  }

  @Test
  void booksBalanceWhileClerksRace() throws InterruptedException {
    Outcome outcome = Outcome.of("reservations", "--requests", 10_000);
    assertThat(outcome.status()).isZero();
    assertThat(outcome.out()).contains("audits passed", "paid:", "changes shown", "checked:");
  }
}
