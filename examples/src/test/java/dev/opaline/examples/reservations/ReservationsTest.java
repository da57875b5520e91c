package dev.opaline.examples.reservations;

import static org.assertj.core.api.Assertions.assertThat;

import dev.opaline.examples.Outcome;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;

class ReservationsTest {
  @Test
  void cancelledSeatGoesToTheFirstWhoWaits() {
    BoxOffice office = new BoxOffice(1, 1);
    assertThat(Stream.of("a", "a", "b", "b", "c").map(guest -> office.book(guest).name()))
        .containsExactly("BOOKED", "ALREADY_KNOWN", "WAITLISTED", "ALREADY_KNOWN", "TURNED_AWAY");
    assertThat(office.cancel("a")).isTrue();
    assertThat(office.audit()).isEqualTo(new BoxOffice.Audit(1, 0, 0));
    assertThat(office.cancel("b")).isFalse();
    assertThat(office.audit()).isEqualTo(new BoxOffice.Audit(0, 1, 0));
  }

  @Test
  void booksBalanceWhileClerksRace() throws InterruptedException {
    Outcome outcome = Outcome.of("reservations", "--requests", 10_000);
    assertThat(outcome.status()).isZero();
    assertThat(outcome.out()).contains("audits passed", "moved up", "checked:");
  }
}
