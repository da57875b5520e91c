package dev.opaline.underagent;

import static dev.opaline.stm.Stm.atomic;
import static dev.opaline.stm.Stm.snapshot;
import static dev.opaline.underagent.Blocks.undone;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIllegalStateException;

import dev.opaline.stm.annotations.Transactional;
import java.io.ByteArrayInputStream;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.io.ObjectInputStream;
import java.io.ObjectOutputStream;
import java.io.Serializable;
import java.lang.reflect.Array;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Base64;
import java.util.Comparator;
import java.util.List;
import java.util.Objects;
import java.util.concurrent.TimeUnit;
import java.util.function.BiPredicate;
import java.util.function.Function;
import java.util.regex.Pattern;
import org.junit.jupiter.api.Test;

/** Woven state in the hands of the JDK's code, which reads memory. */
@Transactional
class JdkIT {
  private final int[] ints = {1, 2};
  private final int[][] rows = {ints};

  private static byte[] bytesOf(Object object) throws IOException {
    ByteArrayOutputStream bytes = new ByteArrayOutputStream();
    try (ObjectOutputStream out = new ObjectOutputStream(bytes)) {
      out.writeObject(object);
    }
    return bytes.toByteArray();
  }

  private static Object objectOf(byte[] bytes) throws IOException, ClassNotFoundException {
    return new ObjectInputStream(new ByteArrayInputStream(bytes)).readObject();
  }

  @Test
  @SuppressWarnings("unchecked") // the type that was written
  void anArrayThatIsPassedAsAnObjectOrToASerializableReferenceIsTheBlocks() throws Exception {
    Function<int[], String> show = (Function<int[], String> & Serializable) Arrays::toString;
    Function<int[], String> copy = (Function<int[], String>) objectOf(bytesOf(show));
    BiPredicate<Object, Object> same = Objects::deepEquals;
    undone(
        () -> {
          ints[0] = 7;
          assertThat(Objects.deepEquals(rows, new int[][] {{7, 2}})).isTrue();
          assertThat(same.test(ints, new int[] {7, 2})).isTrue();
          assertThat(show.apply(ints) + copy.apply(ints)).isEqualTo("[7, 2][7, 2]");
          assertThatIllegalStateException()
              .isThrownBy(() -> Array.getInt(ints, 0))
              .withMessageContaining("Array.getInt");
          assertThatIllegalStateException()
              .isThrownBy(() -> bytesOf(rows))
              .withMessageContaining("writeObject");
        });
  }

  @Transactional
  static class Series implements Serializable {
    private static final long serialVersionUID = 1L;

    int size;
    final int[] bounds = {0};
    transient int[] values = new int[4];

    private void writeObject(ObjectOutputStream out) throws IOException {
      out.defaultWriteObject();
      for (int i = 0; i < size; i++) {
        out.writeInt(values[i]);
      }
    }

    private void readObject(ObjectInputStream in) throws IOException, ClassNotFoundException {
      in.defaultReadObject();
      values = new int[4];
      for (int i = 0; i < size; i++) {
        values[i] = in.readInt();
      }
    }
  }

  @Test
  void anObjectIsSerializedInAStateThatItHadOrNotAtAll() throws Exception {
    Series series = new Series();
    series.size = 1;
    for (Runnable change :
        List.<Runnable>of(() -> series.values[series.size++] = 3, () -> series.bounds[0]++)) {
      assertThatIllegalStateException()
          .isThrownBy(
              () ->
                  atomic(
                      () -> {
                        change.run();
                        return bytesOf(series);
                      }))
          .withMessageContaining("has changed " + Series.class.getName());
    }
    byte[] bytes =
        atomic(
            () -> {
              series.values[0] = 5; // which only writeObject reads
              return bytesOf(series);
            });
    assertThat(((Series) objectOf(bytes)).values[0]).isEqualTo(5);
  }

  @Test
  void whatIsDeserializedInABlockIsWholeWhateverBecomesOfTheBlock() throws Exception {
    Series series = new Series();
    series.values[series.size++] = 6;
    byte[] bytes = bytesOf(series);
    List<Object> copies = new ArrayList<>();
    undone(() -> copies.add(objectOf(bytes)));
    copies.add(snapshot(() -> objectOf(bytes)));
    assertThat(copies).map(copy -> ((Series) copy).values[0]).containsExactly(6, 6);
  }

  @Test
  void aSnapshotMayChangeTheArraysThatTheJdkHasMadeForIt() {
    String seen =
        snapshot(
            () -> {
              TimeUnit[] units = TimeUnit.values();
              Arrays.sort(units, Comparator.reverseOrder());
              String[] parts = Pattern.compile(",").split("a,b", -1);
              parts[0] = units[0].name();
              byte[] decoded = Base64.getDecoder().decode("AQ==");
              decoded[0]++;
              return String.join("", parts) + decoded[0];
            });
    assertThat(seen).isEqualTo("DAYSb2");
  }
}
