package dev.opaline.benchmarks.programs;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatCode;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.opaline.benchmarks.report.Contender;
import dev.opaline.examples.Workers;
import java.util.HashMap;
import java.util.List;
import java.util.SplittableRandom;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.function.Function;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;
import org.junit.jupiter.params.provider.ValueSource;

@Timeout(60)
class ProgramTest {
  private static long serve(Program program, int seed) {
    var random = new SplittableRandom(seed);
    long answers = 0;
    for (int i = 0; i < 5_000; i++) {
      answers = 31 * answers + program.serve(random);
    }
    return answers;
  }

  @ParameterizedTest
  @EnumSource(names = {"OPALINE", "SCALASTM", "CLOJURE", "YARDSTICK"})
  void everyContenderGivesTheLocksAnswersAndKeepsItsBooks(Contender contender) throws Exception {
    for (Variant variant : Variant.ALL) {
      if (variant.isLarge() || (contender == Contender.YARDSTICK && !variant.hasOnlyHashMaps())) {
        continue;
      }
      Toolkit<?> toolkit = Toolkit.of(contender);
      toolkit.runOtherBlocks();
      Program program = variant.open(toolkit);
      assertThat(serve(program, 0)).isEqualTo(serve(variant.open(new LockedToolkit()), 0));

      Workers.runAll(List.of(() -> serve(program, 1), () -> serve(program, 2)));

      assertThatCode(program::check).doesNotThrowAnyException();
    }
  }

  @ParameterizedTest
  @ValueSource(strings = {"travel", "service", "orderBook"})
  void theBooksShowALostUpdate(String name) {
    Forgetful toolkit = new Forgetful();
    Program program = Variant.named(name).open(toolkit);
    var random = new SplittableRandom(1);

    assertThatThrownBy(
            () -> {
              for (int i = 0; i < 20_000; i++) {
                toolkit.losesNext.set(i % 100 == 0);
                program.serve(random);
              }
              program.check();
            })
        .isInstanceOfAny(IllegalStateException.class, NullPointerException.class);
  }

  /** Its hash maps lose a write on demand. */
  private static final class Forgetful extends StandardToolkit {
    private final AtomicBoolean losesNext = new AtomicBoolean();
    private final LockedToolkit sound = new LockedToolkit();

    @Override
    public <R> R atomic(Function<Object, R> block) {
      return sound.atomic(block);
    }

    @Override
    @SuppressWarnings("serial") // never serialized
    public <V> Table<Object, V> newTable(Keys keys) {
      return tableOf(
          new HashMap<>() {
            @Override
            public V put(Object key, V value) {
              return losesNext.getAndSet(false) ? get(key) : super.put(key, value);
            }
          });
    }

    @Override
    public <V> Ranking<Object, V> newRanking() {
      return sound.newRanking();
    }

    @Override
    public <E> Fifo<Object, E> newFifo() {
      return sound.newFifo();
    }
  }
}
