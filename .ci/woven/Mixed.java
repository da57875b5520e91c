import static dev.opaline.stm.Stm.abort;
import static dev.opaline.stm.Stm.atomic;
import static dev.opaline.stm.Stm.snapshot;
import static dev.opaline.stm.Stm.tryAtomic;

import dev.opaline.stm.annotations.Atomic;
import dev.opaline.stm.annotations.Transactional;
import java.util.Arrays;
import java.util.concurrent.CompletableFuture;

/** Three classes that share objects and arrays. Each may have been woven by another release. */
public final class Mixed {
  private static final int MOVES = 30_000;

  @Transactional
  static class Base implements Cloneable {
    static long moves;
    final int[] cells = new int[2];
    int low;

    @Atomic
    void move(Derived other) {
      low = low - 1;
      other.high = other.high + 1;
      cells[0]--;
      other.cells[1]++;
      moves++;
    }
  }

  @Transactional
  static final class Derived extends Base {
    // Two fields have the places and types of the superclass's.
    static long movesBack;
    int lastMove;
    double high;

    @Atomic
    void moveBack(Base other) {
      other.low = other.low + 2;
      high = high - 2;
      other.cells[0] += 2;
      cells[1] -= 2; movesBack++; lastMove = 2;
      moves++;
    }

    Derived copy() throws CloneNotSupportedException {
      return (Derived) clone();
    }
  }

  @Transactional
  static final class User {
    static String show(Derived one) {
      return one.low + " " + one.high + " " + Arrays.toString(one.cells) + " " + Base.moves;
    }

    static boolean isBalanced(Derived one) {
      return one.low + one.high == 0 && one.cells[0] == one.low && one.cells[1] == one.high;
    }

    static void spoil(Derived one) {
      one.high = 9;
      one.cells[1] = 9;
    }
  }

  private static void check(Object found, Object expected) {
    if (!found.equals(expected)) {
      throw new AssertionError(found + " is not " + expected);
    }
  }

  public static void main(String[] args) throws CloneNotSupportedException {
    Derived one = new Derived();
    tryAtomic(
        () -> {
          one.move(one);
          one.moveBack(one);
          check(User.show(one), "1 -1.0 [1, -1] 2");
          User.spoil(one);
          abort(1);
        });
    check(User.show(one), "0 0.0 [0, 0] 0");

    CompletableFuture<Void> other =
        CompletableFuture.runAsync(
            () -> {
              for (int i = 0; i < MOVES; i++) {
                one.move(one);
              }
            },
            job -> new Thread(job).start());
    for (int i = 0; i < MOVES; i++) {
      one.moveBack(one);
      check(atomic(() -> User.isBalanced(one)), true);
      check(snapshot(() -> User.isBalanced(one)), true);
    }
    other.join();
    String expected = "30000 -30000.0 [30000, -30000] 60000";
    check(User.show(one), expected); check(Derived.movesBack + " " + one.lastMove, "30000 2");

    Derived copy = one.copy();
    atomic(
        () -> {
          copy.move(copy);
          copy.moveBack(copy);
          check(User.show(one).substring(0, 14), expected.substring(0, 14));
          check(User.show(copy).substring(0, 14), "30001 -30001.0");
        });
  }
}
