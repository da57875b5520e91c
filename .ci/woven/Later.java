import static dev.opaline.stm.Stm.atomic;

import dev.opaline.stm.annotations.Transactional;
import hidden.Maker;
import java.io.ByteArrayInputStream;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.io.ObjectInputStream;
import java.io.ObjectOutputStream;
import java.io.Serializable;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.function.Function;

/** Like {@code Program}, for the calls that the weaver has put into classes since 1.1.0. */
@Transactional
public final class Later {
  @Transactional
  static final class Counter implements Serializable {
    private static final long serialVersionUID = 1L;

    private int count;

    int next() {
      return count++;
    }

    int getCount() {
      return count;
    }

    void setCount(int count) {
      this.count = count;
    }

    private void writeObject(ObjectOutputStream out) throws IOException {
      out.defaultWriteObject();
    }
  }

  @Transactional
  static final class Names extends ArrayList<String> {
    private static final long serialVersionUID = 1L;

    int first;

    Names(List<String> names) {
      super(names);
      first = indexOf("b");
    }
  }

  interface Printer extends Function<int[], String>, Serializable {}

  public static void main(String[] args) throws Exception {
    Counter counter = new Counter();
    expect("0", counter.next());
    counter.setCount(counter.getCount() + 1);
    expect("2", atomic(() -> counter.next()));
    expect("3", copy(counter).getCount());
    expect("1", atomic(() -> new Names(List.of("a", "b"))).first);
    expect("Part", atomic(() -> Maker.describe(Maker.parts()[0])));

    int[] numbers = {1, 2};
    Printer printer = Later.<Printer>copy(Arrays::toString);
    atomic(
        () -> {
          numbers[0] = 9;
          expect("[9, 2]", printer.apply(numbers));
          try {
            expect("a refusal to write an array with logged writes", copy(new int[][] {numbers}));
          } catch (IllegalStateException expected) {
            // The stream would get committed state.
          }
        });
    System.out.println("passed");
  }

  @SuppressWarnings("unchecked") // it reads what it has written
  private static <T> T copy(T original) throws IOException {
    var bytes = new ByteArrayOutputStream();
    try (var out = new ObjectOutputStream(bytes)) {
      out.writeObject(original);
    }
    try (var in = new ObjectInputStream(new ByteArrayInputStream(bytes.toByteArray()))) {
      return (T) in.readObject();
    } catch (ClassNotFoundException e) {
      throw new AssertionError(e);
    }
  }

  private static void expect(String expected, Object actual) {
    if (!expected.equals(actual.toString())) {
      throw new AssertionError("Expected " + expected + ", but found " + actual);
    }
  }
}
