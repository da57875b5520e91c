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
}
