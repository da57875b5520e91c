package dev.opaline.stm;

import static dev.opaline.stm.Stm.atomic;
import static dev.opaline.stm.Stm.tryAtomic;
import static org.assertj.core.api.Assertions.assertThat;

import com.fasterxml.jackson.databind.ObjectMapper;
import java.io.ByteArrayInputStream;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.io.ObjectInputStream;
import java.io.ObjectOutputStream;
import java.io.Serializable;
import java.util.Arrays;
import java.util.List;
import org.junit.jupiter.api.Test;
import tools.jackson.databind.json.JsonMapper;

/** Refs are written as their values, and read back as refs that work. */
class WrittenRefsTest {
  record Seat(String row) implements Serializable {}

  record State(
      TLong total,
      TInt count,
      TDouble ratio,
      TBoolean open,
      TCounter hits,
      TRef<Seat> seat,
      TRef<String> none,
      TArray<Seat> seats,
      TLongArray numbers,
      List<TRef<Long>> refs)
      implements Serializable {}

  private static final String JSON =
      """
      {"total":3,"count":-4,"ratio":0.5,"open":true,"hits":7,"seat":{"row":"A"},"none":null,\
      "seats":[{"row":"B"},null],"numbers":[1,2],"refs":[5,null]}""";

  private static final ObjectMapper JACKSON_2 = new ObjectMapper();
  private static final JsonMapper JACKSON_3 = new JsonMapper();

  private static State state() {
    return new State(
        new TLong(3).named("total"),
        new TInt(-4),
        new TDouble(0.5),
        new TBoolean(true),
        new TCounter(7),
        new TRef<>(new Seat("A")),
        new TRef<>(),
        new TArray<>(Arrays.asList(new Seat("B"), null)),
        new TLongArray(new long[] {1, 2}),
        List.of(new TRef<>(5L), new TRef<>()));
  }

  private static void assertWorks(State read) throws IOException {
    assertThat(JACKSON_2.writeValueAsString(read)).isEqualTo(JSON);
    assertThat(read.seat.get()).isEqualTo(new Seat("A"));
    assertThat(read.refs.get(0).get()).isEqualTo(5L);
    tryAtomic(
        () -> {
          read.total.add(1);
          read.none.set("undone");
          read.hits.add(1);
          Stm.abort(1);
        });
    atomic(
        () -> {
          read.total.add(read.hits.sum());
          read.refs.get(1).set(read.numbers.get(1));
        });
    assertThat(Arrays.asList(read.total.get(), read.none.get(), read.refs.get(1).get()))
        .containsExactly(10L, null, 2L);
  }

  @Test
  void jackson2() throws IOException {
    assertThat(JACKSON_2.writeValueAsString(state())).isEqualTo(JSON);
    assertWorks(JACKSON_2.readValue(JSON, State.class));
  }

  @Test
  void jackson3() throws IOException {
    assertThat(JACKSON_3.writeValueAsString(state())).isEqualTo(JSON);
    assertWorks(JACKSON_3.readValue(JSON, State.class));
  }

  private static byte[] serialize(Object object) throws IOException {
    var bytes = new ByteArrayOutputStream();
    try (var out = new ObjectOutputStream(bytes)) {
      out.writeObject(object);
    }
    return bytes.toByteArray();
  }

  @SuppressWarnings("BanSerializableRead") // the test's own bytes
  private static Object deserialize(byte[] bytes) throws Exception {
    return new ObjectInputStream(new ByteArrayInputStream(bytes)).readObject();
  }

  @Test
  void serialization() throws Exception {
    assertWorks((State) deserialize(serialize(state())));
  }

  /** Release 1.2.0 wrote the fixture, which every later one must read. */
  @Test
  void firstSerializedForm() throws Exception {
    try (var fixture = getClass().getResourceAsStream("/refs-1.ser")) {
      assertWorks((State) deserialize(fixture.readAllBytes()));
    }
  }

  @Test
  void refMayLeadBackToItself() throws Exception {
    TRef<Object> ref = new TRef<>();
    ref.set(new Object[] {ref});
    TRef<?> read = (TRef<?>) deserialize(serialize(ref));
    assertThat((Object[]) read.get()).containsExactly(read);
  }

  @Test
  void arrayMayLeadBackToItself() throws Exception {
    TArray<Object> array = new TArray<>(2);
    array.set(0, array);
    array.set(1, new TRef<>(array));
    TArray<?> read = (TArray<?>) deserialize(serialize(array));
    assertThat(read.get(0)).isSameAs(read);
    assertThat(((TRef<?>) read.get(1)).get()).isSameAs(read);
  }

  @Test
  void blockWritesTheValuesThatItSees() throws Exception {
    TLong total = new TLong(1);
    assertThat(
            atomic(
                () -> {
                  total.add(1);
                  return JACKSON_3.writeValueAsString(total);
                }))
        .isEqualTo("2");
    assertThat(
            ((TLong)
                    deserialize(
                        atomic(
                            () -> {
                              total.add(1);
                              return serialize(total);
                            })))
                .get())
        .isEqualTo(3);
  }
}
