package dev.opaline.benchmarks.woven;

import static dev.opaline.stm.Stm.atomic;

import dev.opaline.benchmarks.report.Contender;
import dev.opaline.stm.TLong;
import java.util.Arrays;
import java.util.SplittableRandom;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.openjdk.jmh.annotations.Benchmark;
import org.openjdk.jmh.annotations.Param;
import org.openjdk.jmh.annotations.Scope;
import org.openjdk.jmh.annotations.Setup;
import org.openjdk.jmh.annotations.State;
import org.openjdk.jmh.infra.ThreadParams;

/**
 * The same work on woven fields, on refs and on plain fields. This class touches no field of a
 * woven one, so its own arrays stay plain for every contender.
 */
@State(Scope.Benchmark)
@SuppressWarnings("NullAway.Init") // JMH sets the parameters and calls the set-up methods
public class FieldsBenchmark {
  private static final int COUNT = 1_024;
  private static final int LONG_RUN = 100;

  @Param public Contender contender;

  /** Empty unless the contender is refs. */
  private TLong[] refs;

  private Balance[] objects;

  /** One thread's random choices, drawn beforehand. */
  @State(Scope.Thread)
  public static class Picks {
    private final int[] picks = new int[4 * COUNT];
    private int used;

    @Setup
    public void draw(ThreadParams thread) {
      var random = new SplittableRandom(thread.getThreadIndex());
      Arrays.setAll(picks, i -> random.nextInt(COUNT));
    }

    /** The start of a run of so many picks. */
    int next(int count) {
      used += count;
      return used;
    }

    int at(int place) {
      return picks[place & (picks.length - 1)];
    }
  }

  @Setup
  public void open() {
    boolean onRefs = contender == Contender.REFS;
    refs = Stream.generate(TLong::new).limit(onRefs ? COUNT : 0).toArray(TLong[]::new);
    objects =
        Stream.generate(() -> Balance.of(contender))
            .limit(onRefs ? 0 : COUNT)
            .toArray(Balance[]::new);
    IntStream.range(0, COUNT).forEach(i -> set(i, 1)); // so that every woven object has its lock
  }

  private long get(int i) {
    return refs.length > 0 ? refs[i].get() : objects[i].get();
  }

  private void add(int i, long amount) {
    if (refs.length > 0) {
      refs[i].add(amount);
    } else {
      objects[i].add(amount);
    }
  }

  private void set(int i, long value) {
    if (refs.length > 0) {
      refs[i].set(value);
    } else {
      objects[i].set(value);
    }
  }

  private long sum(Picks picks, int first, int count) {
    long sum = 0;
    for (int i = 0; i < count; i++) {
      sum += get(picks.at(first + i));
    }
    return sum;
  }

  private void overwrite(Picks picks, int first) {
    for (int i = 0; i < LONG_RUN; i++) {
      set(picks.at(first + i), i);
    }
  }

  @Benchmark
  public void transfer(Picks picks) {
    int first = picks.next(2);
    atomic(
        () -> {
          add(picks.at(first), -1);
          add(picks.at(first + 1), 1);
        });
  }

  @Benchmark
  public long read10(Picks picks) {
    int first = picks.next(10);
    return atomic(() -> sum(picks, first, 10));
  }

  @Benchmark
  public long outside(Picks picks) {
    return get(picks.at(picks.next(1)));
  }

  /** Plain fields get no transaction, here and below. */
  @Benchmark
  public long read100(Picks picks) {
    int first = picks.next(LONG_RUN);
    return contender == Contender.PLAIN
        ? sum(picks, first, LONG_RUN)
        : atomic(() -> sum(picks, first, LONG_RUN));
  }

  @Benchmark
  public void set100(Picks picks) {
    int first = picks.next(LONG_RUN);
    if (contender == Contender.PLAIN) {
      overwrite(picks, first);
    } else {
      atomic(() -> overwrite(picks, first));
    }
  }
}
