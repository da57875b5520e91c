package dev.opaline.stm.store;

import static dev.opaline.stm.Stm.atomic;
import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.assertj.core.api.Assertions.entry;

import com.fasterxml.jackson.annotation.JsonAlias;
import com.fasterxml.jackson.annotation.JsonCreator;
import com.fasterxml.jackson.annotation.JsonIgnore;
import com.fasterxml.jackson.annotation.JsonIgnoreProperties;
import com.fasterxml.jackson.annotation.JsonProperty;
import com.fasterxml.jackson.annotation.JsonSubTypes;
import com.fasterxml.jackson.annotation.JsonTypeInfo;
import com.fasterxml.jackson.core.JsonParser;
import com.fasterxml.jackson.databind.DeserializationContext;
import com.fasterxml.jackson.databind.JsonDeserializer;
import com.fasterxml.jackson.databind.annotation.JsonDeserialize;
import dev.opaline.stm.TCounter;
import dev.opaline.stm.TLong;
import dev.opaline.stm.TRef;
import dev.opaline.stm.collections.TList;
import dev.opaline.stm.collections.TMap;
import dev.opaline.stm.collections.TSet;
import java.io.IOException;
import java.math.BigDecimal;
import java.nio.file.Files;
import java.time.Duration;
import java.time.Instant;
import java.time.LocalDate;
import java.time.OffsetDateTime;
import java.time.ZonedDateTime;
import java.util.Collections;
import java.util.Comparator;
import java.util.HashSet;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.SortedSet;
import java.util.TreeSet;
import java.util.UUID;
import java.util.concurrent.atomic.AtomicReference;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

@SuppressWarnings({
  "ArrayRecordComponent",
  "UnusedVariable"
}) // the classes are only there to be stored
class StoredValuesTest extends InFolder {
  record Seat(String row, int number) {}

  record Renamed(@JsonAlias("row") String line, int number) {}

  record Wider(String row, int number, boolean aisle, String note) {}

  record Narrower(String row) {}

  @JsonIgnoreProperties("number")
  record DoesWithout(String row) {}

  private <V> TMap<String, V> seats(Class<V> type) {
    return store.map("seats", String.class, type);
  }

  @Test
  void classMayBeRenamedAndGainAField() throws IOException {
    seats(Seat.class).put("ada", new Seat("A", 1));
    assertThat(new String(Files.readAllBytes(file()), ISO_8859_1))
        .contains("\"row\":\"A\"")
        .doesNotContain("Seat");
    reopen();
    assertThat(seats(Wider.class)).containsExactly(entry("ada", new Wider("A", 1, false, null)));
    reopen();
    assertThat(seats(Renamed.class)).containsExactly(entry("ada", new Renamed("A", 1)));
  }

  static final class SeatReader extends JsonDeserializer<Seat> {
    @Override
    public Seat deserialize(JsonParser parser, DeserializationContext context) throws IOException {
      return parser.readValueAs(Seat.class);
    }
  }

  record Ticket(@JsonDeserialize(using = SeatReader.class) Seat seat, int price) {}

  @Test
  void deserializerMayHaveItsParserReadAPartButNothingMayFollowTheWhole() {
    Codec<Ticket> codec = Codec.json(Ticket.class);
    Ticket ticket = new Ticket(new Seat("A", 1), 30);
    assertThat(codec.decode(codec.encode(ticket))).isEqualTo(ticket);
    assertThatThrownBy(() -> codec.decode("{} {}".getBytes(ISO_8859_1)))
        .hasMessageContaining("more data");
  }

  @Test
  void dataWithoutAFieldStopsTheCallAndNothingIsLost() throws IOException {
    seats(Seat.class).put("ada", new Seat("A", 1));
    reopen();
    assertThatThrownBy(() -> seats(Narrower.class))
        .isInstanceOf(IllegalArgumentException.class)
        .hasMessageContainingAll("map \"seats\"", "key ada", "field \"number\"");
    assertThatThrownBy(() -> seats(Integer.class)).hasMessageContainingAll("seats", "ada");
    store.checkpoint();
    assertThat(seats(DoesWithout.class)).containsOnlyKeys("ada");
    store.checkpoint();
    reopen();

    assertThat(seats(Seat.class)).containsExactly(entry("ada", new Seat("A", 1)));
  }

  @Test
  void valueThatWasReplacedNeedNotFitAnyMore() throws IOException {
    seats(Seat.class).put("ada", new Seat("A", 1));
    store.checkpoint();
    seats(Seat.class).put("bo", new Seat("A", 2));
    reopen();
    seats(DoesWithout.class).replaceAll((key, seat) -> seat);
    reopen();

    assertThat(seats(Narrower.class)).containsOnlyKeys("ada", "bo");
  }

  @Test
  void keysAreMatchedByTheirClassAndNotByTheirBytes() throws IOException {
    store
        .map("by", Seat.class, String.class)
        .putAll(Map.of(new Seat("A", 1), "old", new Seat("A", 2), "old"));
    reopen();
    TMap<Wider, String> wider = store.map("by", Wider.class, String.class);
    wider.put(new Wider("A", 1, false, null), "new");
    wider.remove(new Wider("A", 2, false, null));
    for (int run = 0; run < 3; run++) {
      reopen();
      if (run == 1) {
        assertThatThrownBy(() -> store.map("by", Seat.class, String.class))
            .hasMessageContainingAll("\"by\"", "the key {", "field \"aisle\"");
      } else if (run == 2) {
        store.map("by", Wider.class, String.class);
      }
      store.checkpoint();
    }
    reopen();

    assertThat(store.map("by", Wider.class, String.class))
        .containsExactly(entry(new Wider("A", 1, false, null), "new"));
  }

  @Test
  void keysBeforeAClearNeedNotFitAnyMore() throws IOException {
    store.set("set", Seat.class).add(new Seat("A", 1));
    store.set("set", Seat.class).clear();
    reopen();
    store.set("set", Long.class).add(1L);
    store.checkpoint();
    reopen();
    assertThat(store.set("set", Long.class)).containsExactly(1L);
  }

  @JsonTypeInfo(use = JsonTypeInfo.Id.NAME)
  @JsonSubTypes({
    @JsonSubTypes.Type(value = Card.class, name = "card"),
    @JsonSubTypes.Type(value = Cash.class, name = "cash")
  })
  sealed interface Payment {}

  record Card(String last4) implements Payment {}

  record Cash() implements Payment {}

  record Rich(
      Instant at,
      ZonedDateTime zoned,
      OffsetDateTime offset,
      Duration lasts,
      BigDecimal price,
      UUID id,
      Optional<String> note,
      double ratio,
      byte[] photo,
      List<int[]> rows,
      Set<Seat> seats,
      Map<LocalDate, Payment> paid) {
    public boolean isEmpty() {
      return seats.isEmpty();
    }
  }

  static final class Bean {
    private int hidden = 3;
  }

  @Test
  void ordinaryValuesComeBack() throws IOException {
    Rich rich =
        new Rich(
            Instant.ofEpochSecond(1, 123_456_789),
            ZonedDateTime.parse("2030-10-27T02:30+01:00[Europe/Paris]"),
            OffsetDateTime.parse("2030-01-01T00:00-03:30"),
            Duration.ofNanos(-1),
            new BigDecimal("1.50"),
            new UUID(1, 2),
            Optional.empty(),
            Double.NEGATIVE_INFINITY,
            new byte[] {1, -1},
            List.of(new int[] {1}),
            Set.of(new Seat("\ud800\0", 1)),
            Map.of(LocalDate.EPOCH, new Cash()));
    Bean bean = new Bean();
    bean.hidden = 4;
    Codec<List<Payment>> payments = new JsonCodec<>() {};
    String large = "x".repeat(21_000_000);
    store.ref("rich", Rich.class, rich);
    store.ref("bean", Bean.class, bean);
    store.ref("payments", payments, List.of(new Card("1234"), new Cash()));
    store.queue("sealed", Payment.class).add(new Card("1"));
    store.queue("bytes", byte[].class).add(new byte[] {7});
    queue().add(large);
    reopen();

    assertThat(store.ref("rich", Rich.class, null).get())
        .usingRecursiveComparison()
        .isEqualTo(rich);
    assertThat(store.ref("bean", Bean.class, null).get().hidden).isEqualTo(4);
    assertThat(store.ref("payments", payments, null).get())
        .containsExactly(new Card("1234"), new Cash());
    assertThat(store.queue("sealed", Payment.class)).containsExactly(new Card("1"));
    assertThat(store.queue("bytes", byte[].class).peek()).containsExactly(7);
    assertThat(large.equals(queue().peek())).isTrue();
  }

  record WithRef(List<TLong> balances) {}

  record Untyped(Object anything) {}

  record Forgetful(@JsonIgnore String secret, byte[] bytes) {}

  record Names(List<String> all) {}

  static class Base {
    int a;
  }

  static final class Derived extends Base {
    int b;
  }

  @JsonTypeInfo(use = JsonTypeInfo.Id.CLASS)
  record ByClassName(int a) {}

  static final class NoCreator {
    final int a;

    NoCreator(int a) {
      this.a = a;
    }
  }

  /** It has no {@code equals} that could notice. */
  static final class Loose {
    final Object any;

    @JsonCreator
    Loose(@JsonProperty("any") Object any) {
      this.any = any;
    }
  }

  @SuppressWarnings("HidingField") // which is the point
  static final class Shadowing extends Base {
    int a;

    Shadowing() {}

    Shadowing(int hidden) {
      super.a = hidden;
    }
  }

  record Ranks(SortedSet<Integer> all) {}

  record HasBean(Bean bean) {}

  static final class Cached {
    Set<String> ordered = new LinkedHashSet<>(List.of("z", "m", "a"));
    HashSet<Seat> hashed = new HashSet<>(1_000);
    transient int hash;
    @JsonIgnore String text;
  }

  @Test
  void setKeepsItsOrderAndWhatIsLeftOutOnPurposeMayDiffer() throws IOException {
    Cached cached = new Cached();
    IntStream.range(0, 20).forEach(i -> cached.hashed.add(new Seat("A", 37 * i)));
    cached.hash = 1;
    cached.text = "text";
    seats(Cached.class).put("ada", cached);
    reopen();
    assertThat(seats(Cached.class).get("ada").ordered).containsExactly("z", "m", "a");
  }

  @ParameterizedTest
  @ValueSource(ints = {0, 1, 2, 3})
  void keysThatHaveBecomeEqualStopTheCallAndNoneIsLost(int checkpointAfter) throws IOException {
    TSet<Seat> seats = store.set("set", Seat.class);
    List<Runnable> steps =
        List.of(
            () -> {},
            () -> seats.add(new Seat("A", 1)),
            () -> seats.add(new Seat("A", 2)),
            () -> seats.add(new Seat("B", 1)));
    for (int step = 0; step < steps.size(); step++) {
      steps.get(step).run();
      if (step == checkpointAfter) {
        store.checkpoint();
      }
    }
    for (int left = 3; left > 1; left--) {
      reopen();
      assertThatThrownBy(() -> store.set("set", DoesWithout.class))
          .hasMessageContainingAll("\"set\"", "now equal", "row=A");
      assertThat(store.set("set", Seat.class)).hasSize(left);
      store.set("set", Seat.class).remove(new Seat("A", 2));
    }
    store.checkpoint();
    reopen();
    assertThat(store.set("set", DoesWithout.class)).hasSize(2);
  }

  record Ranked(String row, int number, String note) implements Comparable<Ranked> {
    @Override
    public int compareTo(Ranked other) {
      return note.compareTo(other.note);
    }
  }

  record Unranked(String row) implements Comparable<Unranked> {
    @Override
    public int compareTo(Unranked other) {
      return row.compareTo(other.row);
    }
  }

  @Test
  void sortedMapNeedsKeysThatCanBeCompared() throws IOException {
    assertThatThrownBy(() -> store.sortedMap("by", Seat.class, Long.class))
        .hasMessageContaining("must be Comparable");
    store.sortedMap("by", Unranked.class, Long.class).put(new Unranked("A"), 1L);
    reopen();
    assertThatThrownBy(() -> store.sortedMap("by", Ranked.class, Long.class))
        .isInstanceOf(IllegalArgumentException.class)
        .hasMessageContainingAll("\"by\"", "cannot be compared");
  }

  private <V> void assertRefused(Class<V> type, V value, String reason) {
    TLong number = number();
    TMap<String, V> map = store.map(type.getName(), String.class, type);
    assertThatThrownBy(
            () ->
                atomic(
                    () -> {
                      number.add(1);
                      map.put("the key", value);
                    }))
        .isInstanceOf(IllegalArgumentException.class)
        .hasMessageContainingAll(type.getName(), "the key", "nothing was committed", reason);
    assertThatThrownBy(() -> store.ref("ref", type, value)).hasMessageContaining(reason);
    assertThat(map).isEmpty();
    assertThat(number.get()).isZero();
  }

  @Test
  void valueThatWouldNotComeBackIsRefusedAndTheStoreStaysUsable() throws IOException {
    assertRefused(WithRef.class, new WithRef(List.of(new TLong())), "transactional state");
    assertRefused(Untyped.class, new Untyped(new TCounter()), "transactional state");
    assertRefused(
        Untyped.class, new Untyped(new AtomicReference<>(new TRef<>("a"))), "transactional state");
    assertRefused(Names.class, new Names(new TList<>()), "transactional state");
    assertRefused(
        Names.class, new Names(Collections.unmodifiableList(new TList<>())), "transactional state");
    assertRefused(Untyped.class, new Untyped(1L), "does not come back equal");
    assertRefused(Untyped.class, new Untyped(new Seat("A", 1)), "does not come back equal");
    assertRefused(Forgetful.class, new Forgetful("lost", new byte[1]), "does not come back equal");
    assertRefused(Base.class, new Derived(), "$Derived) became");
    assertRefused(Loose.class, new Loose(Map.of("price", new BigDecimal("0.10"))), "field \"any\"");
    assertRefused(Loose.class, new Loose(List.of(5L)), "5 (a java.lang.Long) became");
    assertRefused(Shadowing.class, new Shadowing(7), "field \"a\"");
    assertRefused(Ranks.class, new Ranks(new TreeSet<>(Comparator.reverseOrder())), "comparator");
    assertRefused(HasBean.class, new HasBean(new Bean()), "$Bean, which has no equals");
    assertRefused(NoCreator.class, new NoCreator(1), "could not be read back");
    assertThatThrownBy(() -> store.ref("ref", ByClassName.class, new ByClassName(1)))
        .hasMessageContaining("class names");
    number().add(1);
    reopen();

    assertThat(number().get()).isOne();
    assertThat(store.names()).doesNotContain("ref");
  }

  @Test
  void keyThatACopyWouldNotFindIsRefused() {
    assertThatThrownBy(() -> store.set("bytes", byte[].class).add(new byte[1]))
        .hasMessageContaining("would not find it");
    assertThatThrownBy(() -> store.set("beans", Bean.class).add(new Bean()))
        .hasMessageContaining("would not find it");
  }

  @Test
  void numberThatWouldBeRoundedStopsTheCall() throws IOException {
    seats(Double.class).put("ada", 1.5);
    reopen();
    assertThatThrownBy(() -> seats(Integer.class)).hasMessageContaining("ada");
  }

  @Test
  void sameObjectPutAgainIsStoredAgain() throws IOException {
    Bean bean = new Bean();
    seats(Bean.class).put("ada", bean);
    bean.hidden = 9;
    seats(Bean.class).put("ada", bean);
    reopen();
    assertThat(seats(Bean.class).get("ada").hidden).isEqualTo(9);
  }

  @Test
  void commitAboveTheLimitIsRefused() {
    byte[] bytes = new byte[(1 << 30) + 1];
    Codec<String> huge =
        new Codec<>() {
          @Override
          public byte[] encode(String value) {
            return bytes;
          }

          @Override
          public String decode(byte[] ignored) {
            return "";
          }
        };
    assertThatThrownBy(() -> store.queue("huge", huge).add(""))
        .isInstanceOf(IllegalArgumentException.class)
        .hasMessageContaining("at most 1 GiB");
    number().add(1);
  }

  @Test
  <T> void genericCodecNeedsAWholeType() {
    assertThatThrownBy(() -> new JsonCodec<List<T>>() {}).hasMessageContaining("no variable");
  }
}
