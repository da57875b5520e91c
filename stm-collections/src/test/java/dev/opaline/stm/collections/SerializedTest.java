package dev.opaline.stm.collections;

import static org.assertj.core.api.Assertions.assertThat;

import dev.opaline.stm.TRef;
import java.io.ByteArrayInputStream;
import java.io.ByteArrayOutputStream;
import java.io.ObjectInputStream;
import java.io.ObjectOutputStream;
import java.util.List;
import java.util.Map;
import java.util.Set;
import org.junit.jupiter.api.Test;

class SerializedTest {
  /** Release 1.1.0 wrote the fixture, which every later one must read. */
  @Test
  void collectionsOfTheFirstFormatReadBack() throws Exception {
    try (var in = new ObjectInputStream(getClass().getResourceAsStream("/collections-1.ser"))) {
      assertThat(in.readObject())
          .isInstanceOf(TMap.class)
          .isEqualTo(Map.of("Aa", 1, "BB", 2, "c", 3));
      assertThat(in.readObject()).isInstanceOf(TSet.class).isEqualTo(Set.of("Aa", "BB", "c"));
      assertThat(in.readObject()).isInstanceOf(TSortedMap.class).hasToString("{c=3, BB=2, Aa=1}");
      assertThat(in.readObject()).isInstanceOf(TSortedSet.class).hasToString("[Aa, BB, c]");
      assertThat(in.readObject()).isInstanceOf(TList.class).hasToString("[b, null, a]");
      assertThat(in.readObject())
          .isInstanceOfSatisfying(
              TQueue.class, queue -> assertThat(queue.remainingCapacity()).isEqualTo(3))
          .hasToString("[2, 1]");
      assertThat(in.readObject()).isInstanceOf(TDeque.class).hasToString("[2, 1]");
      assertThat(List.copyOf((TPriorityQueue<?>) in.readObject())).hasToString("[1, 2]");
    }
  }

  @Test
  void refInAMapMayLeadBackToIt() throws Exception {
    TMap<String, TRef<Object>> map = new TMap<>();
    map.put("parent", new TRef<>(map));
    var bytes = new ByteArrayOutputStream();
    try (var out = new ObjectOutputStream(bytes)) {
      out.writeObject(map);
    }
    var read =
        (TMap<?, ?>)
            new ObjectInputStream(new ByteArrayInputStream(bytes.toByteArray())).readObject();
    assertThat(((TRef<?>) read.get("parent")).get() == read).isTrue();
  }
}
