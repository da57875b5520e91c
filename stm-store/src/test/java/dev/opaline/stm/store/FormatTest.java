package dev.opaline.stm.store;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.assertj.core.api.Assertions.entry;

import dev.opaline.stm.collections.TMap;
import dev.opaline.stm.collections.TQueue;
import java.io.IOException;
import java.math.BigDecimal;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.time.Instant;
import java.time.LocalDate;
import java.util.List;
import java.util.Optional;
import java.util.concurrent.LinkedBlockingQueue;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** A file of each released format must open for good. Never write the fixtures again. */
class FormatTest {
  static final Codec<String> RAW =
      new Codec<>() {
        @Override
        public byte[] encode(String value) {
          return value.getBytes(UTF_8);
        }

        @Override
        public String decode(byte[] bytes) {
          return new String(bytes, UTF_8);
        }
      };

  enum Status {
    HELD,
    SOLD
  }

  record Booking(
      String customer,
      Instant until,
      Duration lasts,
      BigDecimal price,
      Status status,
      Optional<LocalDate> day,
      List<Integer> seats) {}

  private static final Booking BOOKING =
      new Booking(
          "Åda",
          Instant.ofEpochSecond(1_900_000_000, 5),
          Duration.ofMinutes(90),
          new BigDecimal("9.90"),
          Status.SOLD,
          Optional.of(LocalDate.of(2030, 2, 3)),
          List.of(1, 2));

  @TempDir Path folder;

  /** Uses every kind of name, record and operation. */
  private static void writeFixture(Path folder) throws IOException {
    try (TStore store = TStore.open(folder)) {
      store.set("carried", String.class).addAll(List.of("a", "b"));
      store.set("carried", String.class).remove("a");
    }
    try (TStore store = TStore.open(folder)) {
      TMap<String, Booking> bookings = store.map("bookings", String.class, Booking.class);
      bookings.put("kept", BOOKING);
      bookings.put("removed", BOOKING);
      TQueue<String> queue = store.queue("queue", RAW);
      queue.addAll(List.of("1", "2", "3"));
      store.number("dropped", 1);
      store.checkpoint();

      store.drop("dropped");
      bookings.remove("removed");
      bookings.put("kept", BOOKING);
      assertThatThrownBy(() -> queue.drainTo(new LinkedBlockingQueue<>(1), 2))
          .hasMessage("Queue full");
      store.sortedMap("größen", Long.class, String.class).put(1L, "cleared");
      store.sortedMap("größen", Long.class, String.class).clear();
      store.sortedMap("größen", Long.class, String.class).put(2L, "x".repeat(200));
      store.ref("ref", String.class, "first").set("second");
      store.number("number", 40).add(2);
    }
  }

  private static byte[] fixture() throws IOException {
    try (var bytes = FormatTest.class.getResourceAsStream("/format-1/store")) {
      return bytes.readAllBytes();
    }
  }

  @Test
  void formatOneOpensWhole() throws IOException {
    Files.write(folder.resolve("store"), fixture());
    for (int run = 0; run < 2; run++) {
      try (TStore store = TStore.open(folder)) {
        assertThat(store.names())
            .containsExactly("bookings", "carried", "größen", "number", "queue", "ref");
        assertThat(store.set("carried", String.class)).containsExactly("b");
        assertThat(store.map("bookings", String.class, Booking.class))
            .containsExactly(entry("kept", BOOKING));
        assertThat(store.queue("queue", RAW)).containsExactly("2", "3");
        assertThat(store.sortedMap("größen", Long.class, String.class))
            .containsExactly(entry(2L, "x".repeat(200)));
        assertThat(store.ref("ref", String.class, null).get()).isEqualTo("second");
        assertThat(store.number("number", 0).get()).isEqualTo(42);
        store.checkpoint();
      }
    }
  }

  /** If this fails, the bytes have changed: they need a new version, and a fixture of their own. */
  @Test
  void todaysFormatIsFormatOne() throws IOException {
    writeFixture(folder);
    assertThat(folder.resolve("store")).hasBinaryContent(fixture());
  }
}
