package dev.opaline.stm.keys;

import static dev.opaline.stm.Stm.atomic;
import static dev.opaline.stm.Stm.inTransaction;
import static dev.opaline.stm.Stm.locking;
import static dev.opaline.stm.Stm.orElse;
import static dev.opaline.stm.Stm.retry;
import static dev.opaline.stm.Stm.snapshot;
import static dev.opaline.stm.Stm.subtask;
import static dev.opaline.stm.Threads.elsewhere;
import static org.assertj.core.api.Assertions.assertThat;

import dev.opaline.stm.Block;
import dev.opaline.stm.engine.Leftovers;
import java.util.Arrays;
import java.util.Comparator;
import java.util.List;
import java.util.Random;
import java.util.concurrent.CancellationException;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.function.Consumer;
import java.util.stream.Stream;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.Arguments;
import org.junit.jupiter.params.provider.MethodSource;

/**
 * Random calls with awkward keys, in every way of running a block, leave each collection with the
 * very objects that the JDK's has.
 */
class AwkwardKeysTest {
  private static final int IDS = 60;

  private Subject subject;
  private Key.Kind kind;
  private Random random;
  private Object ours;
  private Object theirs;

  static Stream<Arguments> cases() {
    return Arrays.stream(Subject.values())
        .flatMap(each -> Arrays.stream(Key.Kind.values()).map(kind -> Arguments.of(each, kind)));
  }

  @ParameterizedTest
  @MethodSource("cases")
  void holdsTheVeryObjectsThatTheJdkDoes(Subject chosen, Key.Kind ofKeys) {
    subject = chosen;
    kind = ofKeys;
    for (int seed = 0; seed < Integer.getInteger("keys.seeds", 2); seed++) {
      random = new Random(seed);
      ours = subject.ours.get();
      theirs = subject.theirs.get();
      for (int round = 0; round < 60; round++) {
        outermost();
        compare(theirs);
      }
      Leftovers.assertNone(ours);
    }
  }

  private void outermost() {
    switch (random.nextInt(5)) {
      case 0 -> calls();
      case 1, 2 -> maybeUndone(block -> atomic(block), () -> body(2, false));
      case 3 -> maybeUndone(block -> locking(block), () -> body(2, true));
      default -> besideASnapshot();
    }
  }

  private void body(int depth, boolean isLocking) {
    calls();
    compare(
        theirs); // so a subtask's parent holds the collection, and all that its keys are made of
    for (int i = depth == 0 ? 0 : random.nextInt(3); i > 0; i--) {
      Runnable inner = () -> body(depth - 1, isLocking);
      switch (random.nextInt(4)) {
        case 0 -> snapshot(() -> compare(theirs));
        case 1 -> maybeUndone(block -> atomic(block), inner);
        default -> {
          if (isLocking) {
            maybeUndone(block -> subtask(block), inner);
          } else {
            inAGivenUpBranch(inner);
          }
        }
      }
      calls();
    }
  }

  /** No other thread is at work, so it must run once. */
  private void maybeUndone(Consumer<Block<RuntimeException>> way, Runnable body) {
    Object before = subject.copyOf(theirs);
    AtomicInteger runs = new AtomicInteger();
    try {
      way.accept(
          () -> {
            assertThat(runs.incrementAndGet()).as("runs").isOne();
            body.run();
            if (random.nextInt(3) == 0) {
              throw new CancellationException();
            }
          });
    } catch (CancellationException e) {
      theirs = before;
    }
  }

  private void inAGivenUpBranch(Runnable body) {
    Object before = subject.copyOf(theirs);
    orElse(
        () -> {
          body.run();
          retry();
        },
        () -> theirs = before);
  }

  private void besideASnapshot() {
    Object then = subject.copyOf(theirs);
    snapshot(
        () -> {
          for (int i = 0; i < 3; i++) {
            elsewhere(() -> maybeUndone(block -> atomic(block), this::calls));
            elsewhere(this::calls);
            compare(then);
          }
        });
  }

  private Key newKey() {
    return kind.maker.apply(random.nextInt(IDS));
  }

  private void calls() {
    for (int i = random.nextInt(12); i > 0; i--) {
      Key key = newKey();
      int call = random.nextInt(Subject.CALLS + 1);
      if (call == Subject.CALLS) {
        renameOne(key.id());
      } else {
        assertThat(String.valueOf(subject.call(ours, call, key)))
            .as("call %d with %s", call, key)
            .isEqualTo(String.valueOf(subject.call(theirs, call, key)));
      }
    }
  }

  /** Takes a key out, changes it and puts it back, as is right for any collection. */
  private void renameOne(int id) {
    Key key = Subject.keysOf(theirs).stream().min(Comparator.comparing(k -> k.serial)).orElse(null);
    if (key != null && inTransaction()) {
      List.of(ours, theirs).forEach(each -> Subject.keysOf(each).removeIf(key::equals));
      key.rename(id % 2 == 0 ? id : key.id() ^ 1);
      List.of(ours, theirs).forEach(each -> Subject.add(each, key));
    }
  }

  private void compare(Object model) {
    assertThat(subject.contents(ours)).isEqualTo(subject.contents(model));
    for (int i = 0; i < 6; i++) {
      Key key = newKey();
      assertThat(subject.call(ours, 7, key)).isEqualTo(subject.call(model, 7, key));
    }
  }
}
