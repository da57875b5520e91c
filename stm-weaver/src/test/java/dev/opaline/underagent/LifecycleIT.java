package dev.opaline.underagent;

import static dev.opaline.stm.Stm.atomic;
import static dev.opaline.stm.Stm.await;
import static dev.opaline.stm.Stm.inTransaction;
import static dev.opaline.stm.Stm.snapshot;
import static dev.opaline.stm.Threads.elsewhere;
import static dev.opaline.stm.Threads.spawn;
import static dev.opaline.underagent.Blocks.undone;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.opaline.stm.Interference;
import dev.opaline.stm.Threads.Task;
import dev.opaline.stm.Transactor;
import dev.opaline.stm.annotations.Atomic;
import dev.opaline.stm.annotations.Transactional;
import java.io.ByteArrayInputStream;
import java.io.ByteArrayOutputStream;
import java.io.ObjectInputStream;
import java.io.ObjectOutputStream;
import java.io.Serializable;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.concurrent.atomic.AtomicInteger;
import org.junit.jupiter.api.Test;

/** Constructors, static initializers, clones and serialized copies. */
class LifecycleIT {
  @Transactional
  static class Bag implements Cloneable, Serializable {
    private static final long serialVersionUID = 1L;

    int[] items;
    int size;
    Bag spare;

    Bag() {
      items = new int[1];
    }

    Bag(int... first) {
      this();
      spare = new Bag();
      for (int item : first) {
        add(item);
        spare.add(-item);
      }
    }

    final void add(int item) {
      if (size == items.length) {
        items = Arrays.copyOf(items, 2 * size);
      }
      items[size++] = item;
    }

    @Override
    public Bag clone() throws CloneNotSupportedException {
      return (Bag) super.clone();
    }

    @Override
    public String toString() {
      return Arrays.toString(Arrays.copyOf(items, size));
    }
  }

  @Test
  void anObjectKeepsWhatItsConstructorAndItsHelpersWroteButNothingLater() {
    List<Bag> escaped = new ArrayList<>();
    undone(
        () -> {
          assertThatThrownBy(() -> new Bag((int[]) null)).isInstanceOf(NullPointerException.class);
          Bag bag = new Bag(1, 2, 3);
          escaped.add(bag);
          bag.add(4);
          bag.items[0] = 9;
          bag.spare.size = 0;
          assertThat(bag).hasToString("[9, 2, 3, 4]");
        });
    assertThat(escaped.get(0) + " " + escaped.get(0).spare).isEqualTo("[1, 2, 3] [-1, -2, -3]");
  }

  @Transactional
  static class Member {
    int tries;

    Member(Account club) {
      club.balance++;
      undone(() -> tries++);
    }
  }

  @Test
  void aConstructorsWritesToOlderObjectsAndInItsOwnBlocksAreUndone() {
    Account club = new Account(0);
    undone(() -> assertThat(new Member(club).tries).isZero());
    assertThat(club.balance).isZero();
  }

  @Transactional
  static class Leaky {
    final Task<Void> watcher;
    boolean ready;

    Leaky() {
      watcher = spawn(() -> atomic(() -> await(ready))).parked();
      ready = true;
    }
  }

  @Test
  void aConstructorThatHasLetItsObjectEscapeWakesSleepers() {
    Leaky leaky = new Leaky();
    leaky.watcher.join();
    assertThat(leaky.ready).isTrue();
  }

  @Test
  void aSnapshotMayChangeWhatItHasMade() {
    assertThat(
            snapshot(
                () -> {
                  Bag bag = new Bag(1);
                  bag.add(2);
                  return bag;
                }))
        .hasToString("[1, 2]");
  }

  private static final Account LOADS = new Account(0);

  @Transactional
  static class Settings {
    static int limit = 5;
    static Bag defaults = new Bag();

    static {
      defaults.add(7);
      LOADS.balance++;
    }
  }

  /** It names no woven class, and reaches one only through another plain class. */
  static final class Constants {
    static final Object BAG = Maker.make();

    private Constants() {}
  }

  static final class Maker {
    private Maker() {}

    static Object make() {
      Bag bag = new Bag();
      bag.add(8);
      return bag;
    }
  }

  @Test
  void aStaticInitializerIsNotUndone() {
    undone(
        () -> {
          Settings.limit = 6;
          assertThat(Settings.limit + " " + Settings.defaults + Constants.BAG)
              .isEqualTo("6 [7][8]");
        });
    assertThat(Settings.limit + " " + Settings.defaults + Constants.BAG + LOADS.balance)
        .isEqualTo("5 [7][8]1");
  }

  @Transactional
  @SuppressWarnings("ImmutableEnumChecker") // its state is the case under test
  enum Planet {
    EARTH;

    static final Bag MOONS = new Bag();
    static int count;
    int visits = 1;

    static {
      MOONS.add(3);
      EARTH.visits++;
      count = values().length;
    }
  }

  @Test
  void aSnapshotSeesAClassThatIsInitializedAfterItBegan() {
    assertThat(snapshot(() -> Planet.count + " " + Planet.MOONS + Planet.EARTH.visits))
        .isEqualTo("1 [3]2");
  }

  private static final Account PLUGINS = new Account(0);

  static final class Plugin {
    static {
      PLUGINS.balance += 10;
    }

    private Plugin() {}
  }

  @Test
  void aCapturingBlockRunsAgainIfAnInitializerChangesWhatItRead() {
    AtomicInteger attempts = new AtomicInteger();
    atomic(
        () -> {
          if (attempts.getAndIncrement() < Interference.UNTIL_CAPTURING) {
            PLUGINS.note = "";
            Interference.conflict();
          }
          long seen = PLUGINS.balance;
          assertThat(new Plugin()).isNotNull();
          PLUGINS.balance = seen + 1;
        });
    assertThat(PLUGINS.balance).isEqualTo(11);
  }

  @Transactional
  static class Broken {
    static int value = Integer.parseInt("no number");
  }

  @Test
  void aFailingInitializerLeavesTheBlockRunning() {
    Account account = new Account(0);
    undone(
        () -> {
          assertThatThrownBy(() -> Broken.value++).isInstanceOf(ExceptionInInitializerError.class);
          assertThat(inTransaction()).isTrue();
          account.balance++;
        });
    assertThat(account.balance).isZero();
  }

  @SuppressWarnings("ClassInitializationDeadlock") // that cycle is the case under test
  static class Shape {
    static final Circle UNIT = new Circle();

    static {
      UNIT.radius = 1;
    }
  }

  @Transactional
  static class Circle extends Shape {
    int radius;
  }

  @Test
  void aSuperclassMayUseItsSubclassBeforeThatIsInitialized() {
    undone(() -> assertThat(new Circle().radius + Shape.UNIT.radius++).isOne());
    assertThat(Shape.UNIT.radius).isOne();
  }

  @Test
  void aCloneHasTheBlocksViewAndALockOfItsOwn() throws Exception {
    Bag bag = new Bag(1, 2);
    List<Bag> copies = new ArrayList<>();
    undone(
        () -> {
          bag.size = 1;
          copies.add(bag.clone());
        });
    Bag copy = copies.get(0);
    assertThat(bag + " " + copy).isEqualTo("[1, 2] [1]");
    Transactor.named("once")
        .withMaxAttempts(1)
        .atomic(
            () -> {
              bag.size--;
              elsewhere(() -> copy.size++);
            });
    assertThat(bag + " " + copy).isEqualTo("[1] [1, 2]");
  }

  @Test
  void aDeserializedCopyHasCommittedStateAndIsTransactional() throws Exception {
    Bag bag = new Bag(1);
    ByteArrayOutputStream bytes = new ByteArrayOutputStream();
    undone(
        () -> {
          bag.add(2);
          try (ObjectOutputStream out = new ObjectOutputStream(bytes)) {
            out.writeObject(bag);
          }
        });
    Bag copy =
        (Bag) new ObjectInputStream(new ByteArrayInputStream(bytes.toByteArray())).readObject();
    undone(() -> copy.add(3));
    assertThat(copy).hasToString("[1]");
  }

  @Transactional
  static class Ring {
    Ring previous;
    Ring next;

    Ring() {
      previous = this;
      next = this;
    }
  }

  @Transactional
  static class Purse {
    long coins;

    Purse(long first) {
      deposit(first);
    }

    @Atomic
    final void deposit(long amount) {
      coins += amount;
    }
  }

  /** It uses no field, so only its constructor is woven. */
  static final class FullBag extends Bag {
    private static final long serialVersionUID = 1L;

    FullBag() {
      add(5);
    }
  }

  @Test
  void everyKindOfConstructorKeepsItsWrites() {
    List<Object> made = new ArrayList<>();
    undone(
        () -> {
          Purse purse = new Purse(3);
          purse.deposit(4);
          assertThat(purse.coins).isEqualTo(7);
          made.addAll(List.of(new Ring(), purse, new FullBag()));
        });
    assertThat(((Ring) made.get(0)).next).isSameAs(made.get(0));
    assertThat(((Purse) made.get(1)).coins + " " + made.get(2)).isEqualTo("3 [5]");
    assertThat(atomic(() -> new Purse(3)).coins).isEqualTo(3);
  }

  @Transactional
  static class Treasury {
    static final Purse MAIN = new Purse(1);
    static final Purse SPARE = atomic(() -> new Purse(1));
    static final int[] RATES = {1};

    static {
      MAIN.deposit(1);
      SPARE.deposit(1);
      atomic(() -> RATES[0]++);
    }
  }

  @Test
  void aSnapshotSeesWhatTheBlocksOfAnInitializerWrote() {
    assertThat(
            snapshot(
                () -> List.of(Treasury.MAIN.coins, Treasury.SPARE.coins, (long) Treasury.RATES[0])))
        .containsOnly(2L);
  }

  private static Task<Void> awaitFunds(Account account, int[] flags) {
    return spawn(() -> atomic(() -> await(flags == null ? account.balance > 0 : flags[0] > 0)))
        .parked();
  }

  @Transactional
  static class Service {
    static final List<Task<Void>> WORKERS;

    static {
      Account account = new Account(0);
      int[] flags = {0};
      WORKERS = List.of(awaitFunds(account, null), awaitFunds(account, flags));
      account.balance = 1;
      flags[0] = 1;
    }
  }

  @Test
  void anInitializerWakesSleepers() {
    assertThat(Service.WORKERS).hasSize(2).allSatisfy(Task::join);
  }

  /** Woven for one method, so its other one writes arrays through the transaction too. */
  static final class Tables {
    private Tables() {}

    static long balanceOf(Account account) {
      return account.balance;
    }

    static int[] fill(int[] table) {
      table[0] = 4;
      return table;
    }
  }

  static final class Lookup {
    static final int[] TABLE = Tables.fill(new int[1]);

    private Lookup() {}
  }

  @Test
  void anInitializerThatReachesAnyWovenClassIsNotUndone() {
    undone(() -> assertThat(Lookup.TABLE[0]).isEqualTo(4));
    assertThat(Lookup.TABLE[0]).isEqualTo(4);
  }
}
