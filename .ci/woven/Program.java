import static dev.opaline.stm.Stm.abort;
import static dev.opaline.stm.Stm.atomic;
import static dev.opaline.stm.Stm.await;
import static dev.opaline.stm.Stm.requireWoven;
import static dev.opaline.stm.Stm.snapshot;
import static dev.opaline.stm.Stm.tryAtomic;

import dev.opaline.stm.Attempt;
import dev.opaline.stm.annotations.Atomic;
import dev.opaline.stm.annotations.Transactional;
import java.nio.CharBuffer;
import java.util.Arrays;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.TimeUnit;
import java.util.stream.Stream;

/** Makes every call that the weaver puts into classes, and checks what each is there for. */
@Transactional
public final class Program {
  @Transactional
  static final class Fields implements Cloneable {
    static long total;
    static String label = "old";

    boolean flag;
    byte tiny;
    char letter = 'a';
    short small;
    int count;
    long amount;
    float ratio;
    double precise;
    String text = "old";

    Fields(long amount) {
      this.amount = amount;
    }

    void change() {
      flag = true;
      tiny = -1;
      letter = 'b';
      small = -2;
      count++;
      amount += 4;
      ratio = 0.5f;
      precise = -0.25;
      text = "new";
      total += 5;
      label = "new";
    }

    @Atomic
    void payTo(Fields other, long sum) {
      await(amount >= sum);
      amount -= sum;
      other.amount += sum;
    }

    @Override
    public Fields clone() {
      try {
        return (Fields) super.clone();
      } catch (CloneNotSupportedException e) {
        throw new AssertionError(e);
      }
    }

    @Override
    public String toString() {
      return List.of(flag, tiny, letter, small, count, amount, ratio, precise, text, total, label)
          .toString();
    }
  }

  /** First used in a block that is undone. */
  @Transactional
  static final class Late {
    static final Fields SHARED = new Fields(0);
    static int value = 7;

    static {
      SHARED.amount = 8;
    }
  }

  private final int[] numbers = {3, 1, 2};
  private final char[] letters = {'a', 'b', 'c'};
  private final String[] words = {"old"};
  private final double[][] grid = new double[2][2];

  public static void main(String[] args) {
    requireWoven(Fields.class);
    fields();
    new Program().arrays();
    newObjects();
    initializer();
    threads();
    System.out.println("passed");
  }

  private static void fields() {
    String changed = "[true, -1, b, -2, 1, 4, 0.5, -0.25, new, 5, new]";
    Fields fields = new Fields(0);
    undone(
        () -> {
          fields.change();
          expect(changed, fields);
        });
    expect("[false, 0, a, 0, 0, 0, 0.0, 0.0, old, 0, old]", fields);
    atomic(fields::change);
    expect(changed, fields);
    Fields.total = 0;
    Fields alone = new Fields(0);
    alone.change();
    expect(changed, alone);
  }

  private void arrays() {
    String changed = "[2, 2, 9] axc xc new 1.5";
    undone(
        () -> {
          changeArrays();
          expect(changed, describeArrays());
          try {
            expect("a refusal to lend an array with logged writes", CharBuffer.wrap(letters));
          } catch (IllegalStateException expected) {
            // The buffer would show committed state.
          }
        });
    expect("[3, 1, 2] abc bc old 0.0", describeArrays());
    atomic(this::changeArrays);
    expect(changed, describeArrays());
    expect("axc", CharBuffer.wrap(letters));
  }

  private void changeArrays() {
    numbers[0] = 9;
    Arrays.sort(numbers);
    System.arraycopy(numbers, 1, numbers, 0, 1);
    letters[1] = 'x';
    words[0] = "new";
    grid[1][1] = 1.5;
  }

  private String describeArrays() {
    return String.join(
        " ",
        Arrays.toString(numbers.clone()),
        new String(letters),
        new StringBuilder().append(letters, 1, 2),
        words[0],
        String.valueOf(grid[1][1]));
  }

  private static void newObjects() {
    Fields original = new Fields(1);
    CompletableFuture<Fields> made = new CompletableFuture<>();
    CompletableFuture<Fields> copy = new CompletableFuture<>();
    undone(
        () -> {
          made.complete(new Fields(2));
          made.join().amount = 3;
          original.amount = 4;
          copy.complete(original.clone());
        });
    expect("1 2 4", original.amount + " " + made.join().amount + " " + copy.join().amount);
    atomic(() -> copy.join().payTo(original, 1));
    expect("2 3", original.amount + " " + copy.join().amount);
    expect("[9, 1, 2]", snapshot(Program::changeNewArray));
  }

  /** A snapshot may change what it has made. */
  private static String changeNewArray() {
    Program program = new Program();
    program.numbers[0] = 9;
    return Arrays.toString(program.numbers);
  }

  private static void initializer() {
    undone(() -> Late.value = 0);
    expect("7 8", Late.value + " " + Late.SHARED.amount);
  }

  /** There is one coin, so each payer waits for the other. */
  private static void threads() {
    Fields left = new Fields(1);
    Fields right = new Fields(0);
    Fields counter = new Fields(0);
    Stream.of(pay(left, right, counter), pay(right, left, counter)).forEach(CompletableFuture::join);
    expect("1 0 4000", left.amount + " " + right.amount + " " + counter.count);
  }

  private static CompletableFuture<Void> pay(Fields from, Fields to, Fields counter) {
    return CompletableFuture.runAsync(
        () -> {
          for (int i = 0; i < 2_000; i++) {
            from.payTo(to, 1);
            counter.count++;
            expect("1", snapshot(() -> from.amount + to.amount));
          }
        },
        task -> {
          Thread thread = new Thread(task);
          thread.setDaemon(true);
          thread.start();
        })
        .orTimeout(1, TimeUnit.MINUTES);
  }

  private static void undone(Runnable block) {
    Attempt attempt =
        tryAtomic(
            () -> {
              block.run();
              abort(1);
            });
    expect("EXPLICIT", attempt.cause());
  }

  private static void expect(String expected, Object actual) {
    if (!expected.equals(actual.toString())) {
      throw new AssertionError("Expected " + expected + ", but found " + actual);
    }
  }
}
