package dev.opaline.underagent;

import static dev.opaline.stm.Stm.atomic;
import static dev.opaline.stm.Stm.await;
import static dev.opaline.stm.Stm.irrevocable;
import static dev.opaline.stm.Stm.snapshot;
import static dev.opaline.stm.Threads.elsewhere;
import static dev.opaline.stm.Threads.inParallel;
import static dev.opaline.stm.Threads.spawn;
import static dev.opaline.stm.Threads.untilCollected;
import static dev.opaline.underagent.Blocks.undone;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIllegalStateException;
import static org.assertj.core.api.Assertions.assertThatNullPointerException;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.opaline.stm.Computation;
import dev.opaline.stm.ConflictException;
import dev.opaline.stm.ElidedLock;
import dev.opaline.stm.Threads;
import dev.opaline.stm.Threads.Task;
import dev.opaline.stm.Transactor;
import dev.opaline.stm.annotations.Transactional;
import java.lang.ref.WeakReference;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import java.util.SplittableRandom;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;

/** Woven fields behave like refs, however they are reached. */
class FieldsIT {
  private final Account account = new Account(100);

  @Transactional
  static class Primitives {
    static double shared;

    boolean z;
    byte b;
    char c;
    short s;
    int i;
    long j;
    float f;
    volatile double d;

    void extremes() {
      z = true;
      b = Byte.MIN_VALUE;
      c = Character.MAX_VALUE;
      s = Short.MIN_VALUE;
      i = Integer.MIN_VALUE;
      j = Long.MIN_VALUE;
      f = Float.intBitsToFloat(0xFFC0_1234);
      d = Double.longBitsToDouble(0x7FF8_0000_0000_0042L);
      shared = -0.0;
    }

    List<Object> bits() {
      return List.of(
          z,
          b,
          c,
          s,
          i,
          j,
          Float.floatToRawIntBits(f),
          Double.doubleToRawLongBits(d),
          Double.doubleToRawLongBits(shared));
    }
  }

  @Test
  void allPrimitivesKeepTheirBits() {
    List<Object> expected =
        List.of(
            true,
            Byte.MIN_VALUE,
            Character.MAX_VALUE,
            Short.MIN_VALUE,
            Integer.MIN_VALUE,
            Long.MIN_VALUE,
            0xFFC0_1234,
            0x7FF8_0000_0000_0042L,
            Long.MIN_VALUE);
    Primitives inside = new Primitives();
    atomic(
        () -> {
          inside.extremes();
          assertThat(inside.bits()).isEqualTo(expected);
        });
    assertThat(inside.bits()).isEqualTo(expected);
    assertThat(snapshot(inside::bits)).isEqualTo(expected);
    assertThat(irrevocable(inside::bits)).isEqualTo(expected);
    Primitives outside = new Primitives();
    outside.extremes();
    assertThat(outside.bits()).isEqualTo(expected);
  }

  @Test
  void writesStayOutOfTheFieldsUntilTheCommit() throws Exception {
    var field = Account.class.getDeclaredField("balance");
    atomic(
        () -> {
          account.balance -= 30;
          assertThat(account.balance).isEqualTo(70);
          assertThat(field.getLong(account)).isEqualTo(100);
          assertThat(elsewhere(() -> account.balance)).isEqualTo(100);
        });
    assertThat(field.getLong(account)).isEqualTo(70);
  }

  @Test
  @Tag("optimistic")
  void anAdditionIsOneStepAndNoRead() {
    Transactor.named("once")
        .withMaxAttempts(1)
        .atomic(
            () -> {
              account.balance += 5;
              undone(() -> account.balance = 0);
              elsewhere(() -> account.balance = 200);
            });
    Primitives wraps = new Primitives();
    atomic(
        () -> {
          wraps.i -= Integer.MIN_VALUE;
          wraps.i--;
          wraps.j = 7;
          wraps.j++;
          assertThat(wraps.i + " " + wraps.j).isEqualTo(Integer.MAX_VALUE + " 8");
        });
    inParallel(4, thread -> IntStream.range(0, 50_000).forEach(i -> account.deposit(1)));
    assertThat(account.balance + " " + wraps.i + " " + wraps.j)
        .isEqualTo("200205 " + Integer.MAX_VALUE + " 8");
  }

  @Test
  void anExceptionUndoesAllButExemptFields() {
    int opened = Account.opened;
    undone(
        () -> {
          account.balance = 0;
          account.note = "emptied";
          account.visits++;
          Account.opened++;
        });
    assertThat(List.of(account.balance, account.note, account.visits, Account.opened))
        .containsExactly(100L, "", 1, opened);
  }

  @Test
  void aNestedBlockIsUndoneFieldByField() {
    atomic(
        () -> {
          account.balance = 1;
          undone(
              () -> {
                account.balance = 2;
                account.note = "inner";
              });
          assertThat(account.note).isEmpty();
          atomic(() -> account.note = "kept");
          undone(() -> account.note = "lost");
        });
    assertThat(account.balance + account.note).isEqualTo("1kept");
  }

  @Transactional
  static class Savings extends Account {
    private int rate;

    Savings() {
      super(0);
    }

    @Override
    void deposit(long amount) {
      super.deposit(amount);
      super.note = "saved";
      rate++;
    }

    class Clerk {
      void raise() {
        rate += 10;
        balance += 10;
      }
    }
  }

  @Test
  void subclassesInnerClassesAndNestmatesAreCaught() {
    Savings savings = new Savings();
    Runnable work =
        () -> {
          savings.deposit(5);
          savings.new Clerk().raise();
          savings.rate += 100;
        };
    undone(work::run);
    assertThat(savings.balance + savings.note + savings.rate).isEqualTo("00");
    atomic(work);
    assertThat(savings.balance + savings.note + savings.rate).isEqualTo("15saved111");
  }

  @Test
  @Tag("optimistic")
  void inheritedAndOwnFieldsShareOneLock() {
    Savings savings = new Savings();
    Transactor once = Transactor.named("once").withMaxAttempts(1);
    assertThatThrownBy(
            () ->
                once.atomic(
                    () -> {
                      account.balance = savings.balance;
                      elsewhere(() -> savings.rate = 1);
                    }))
        .isInstanceOfSatisfying(
            ConflictException.class, e -> assertThat(e.conflicts()).containsExactly(savings));
  }

  @Test
  @Tag("optimistic")
  void anAttemptNeverSeesHalfOfACommit() {
    Account other = new Account(0);
    List<Long> totals = new ArrayList<>();
    AtomicBoolean first = new AtomicBoolean(true);
    atomic(
        () -> {
          long seen = account.balance;
          if (first.getAndSet(false)) {
            elsewhere(() -> atomic(() -> move(account, other)));
          }
          totals.add(seen + other.balance);
        });
    assertThat(totals).containsExactly(100L);
  }

  private static void move(Account from, Account to) {
    from.balance -= 1;
    to.balance += 1;
  }

  @Test
  void aSnapshotSeesEachFieldAsItWasThoughDifferentCommitsChangeThem() {
    String seen =
        snapshot(
            () -> {
              elsewhere(() -> account.balance = 1);
              elsewhere(() -> account.balance = 2);
              String untouched = account.note;
              elsewhere(() -> account.note = "later");
              return account.balance + untouched + account.note;
            });
    assertThat(seen).isEqualTo("100");
    assertThatIllegalStateException()
        .isThrownBy(() -> snapshot(() -> account.balance = 0))
        .withMessageContaining("read-only");
  }

  @Test
  void retryWakesForAFieldAndForAStaticField() {
    int opened = Account.opened;
    Task<Void> sleeper =
        spawn(() -> atomic(() -> await(account.balance > 100 && Account.opened > opened))).parked();
    account.balance++;
    sleeper.parked();
    Account.opened++;
    sleeper.join();
  }

  @Test
  void writersWaitForAnIrrevocableBlock() {
    Threads.Pause pause = new Threads.Pause();
    pause.start(
        () ->
            irrevocable(
                () -> {
                  long seen = account.balance;
                  pause.here();
                  account.balance = seen + 1;
                }));
    Task<String> writer = spawn(() -> account.note = "after").parked();
    pause.finish();
    writer.join();
    assertThat(account.balance + account.note).isEqualTo("101after");
  }

  @Test
  void transfersOfEveryKindKeepTheTotal() {
    List<Account> bank = Stream.generate(() -> new Account(100)).limit(8).toList();
    Computation<Long, RuntimeException> total =
        () -> bank.stream().mapToLong(each -> each.balance).sum();
    ElidedLock lock = new ElidedLock();
    inParallel(
        6,
        thread -> {
          SplittableRandom random = new SplittableRandom(thread);
          for (int i = 0; i < 20_000; i++) {
            Account from = bank.get(random.nextInt(8));
            Account to = bank.get(random.nextInt(8));
            switch (random.nextInt(40)) {
              case 0 -> irrevocable(() -> move(from, to));
              case 1, 2, 3 -> lock.run(() -> move(from, to));
              case 4, 5 -> assertThat(snapshot(total)).isEqualTo(800);
              case 6, 7 -> atomic(() -> assertThat(total.compute()).isEqualTo(800));
              case 8, 9 -> from.note = "outside";
              default -> atomic(() -> move(from, to));
            }
          }
        });
    assertThat(total.compute()).isEqualTo(800);
  }

  @Test
  void aStackOverflowAtAnyDepthCommitsAllOrNothing() {
    Account other = new Account(0);
    Runnable transfer = () -> move(account, other);
    atomic(transfer); // links the sites
    elsewhere(() -> descend(transfer));
    assertThat(elsewhere(() -> atomic(() -> account.balance + other.balance))).isEqualTo(100);
    assertThat(other.balance).isGreaterThan(1);
  }

  /** Tries a transfer at each depth on the way back from the end of the stack. */
  @SuppressWarnings("InfiniteRecursion") // to the end of the stack
  private static int descend(Runnable transfer) {
    int toGo = 2_000;
    try {
      toGo = descend(transfer);
    } catch (StackOverflowError expected) {
      // The bottom.
    }
    if (toGo > 0) {
      try {
        atomic(transfer);
      } catch (StackOverflowError expected) {
        // Then nothing has moved.
      }
    }
    return toGo - 1;
  }

  @Test
  void aNullTargetFailsAsUsual() {
    Account none = Optional.<Account>empty().orElse(null);
    assertThatNullPointerException().isThrownBy(() -> none.balance++);
    assertThatNullPointerException().isThrownBy(() -> atomic(() -> none.note = ""));
  }

  @Test
  void aFinishedBlockKeepsNoObjectAlive() {
    WeakReference<Object> gone =
        irrevocable(
            () -> {
              Account made = new Account(1);
              made.balance += made.note.length();
              return new WeakReference<>(made);
            });
    untilCollected(gone);
  }
}
