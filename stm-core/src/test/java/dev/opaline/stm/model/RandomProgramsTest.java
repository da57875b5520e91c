package dev.opaline.stm.model;

import static dev.opaline.stm.Stm.afterCommit;
import static dev.opaline.stm.Stm.afterRollback;
import static dev.opaline.stm.Stm.atomic;
import static dev.opaline.stm.Stm.orElse;
import static dev.opaline.stm.Stm.retry;
import static org.assertj.core.api.Assertions.assertThat;

import dev.opaline.stm.Interference;
import dev.opaline.stm.TArray;
import dev.opaline.stm.TLocal;
import dev.opaline.stm.TLongArray;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Random;
import java.util.TreeMap;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/**
 * Runs seeded random programs on the engine and on a sequential model, in which a block is undone
 * by restoring a copy of the state. Both must see the same values, and run the same hooks.
 */
class RandomProgramsTest {
  /** More than a short redo log holds. The last one is a {@link TLocal}. */
  private static final int VARIABLES = 25;

  private static final int LOCAL = VARIABLES - 1;

  /** What a program can do. */
  private interface Machine {
    long get(int variable);

    void set(int variable, long value);

    void add(int variable, long delta);

    void hook(boolean onCommit, String label);

    void nested(Runnable block);

    void either(Runnable first, Runnable second);

    void giveUp();
  }

  private interface Step {
    void run(Machine machine, List<String> trace);
  }

  private static final class Thrown extends RuntimeException {
    private static final long serialVersionUID = 1;
  }

  private static final class GaveUp extends RuntimeException {
    private static final long serialVersionUID = 1;
  }

  @ParameterizedTest
  @ValueSource(ints = {0, Interference.UNTIL_CAPTURING})
  void engineAgreesWithTheModel(int failuresFirst) {
    for (int seed = 0; seed < (failuresFirst == 0 ? 4_000 : 300); seed++) {
      Random random = new Random(seed);
      Engine engine = new Engine();
      Model model = new Model();
      for (int transaction = 0; transaction < 4; transaction++) {
        Step program = block(random, 0);
        assertThat(engine.run(program, failuresFirst))
            .as("seed %d", seed)
            .isEqualTo(model.run(program));
      }
    }
  }

  private static Step block(Random random, int depth) {
    List<Step> steps =
        Stream.generate(() -> step(random, depth)).limit(random.nextInt(18 - 3 * depth)).toList();
    return (machine, trace) -> steps.forEach(step -> step.run(machine, trace));
  }

  private static Step step(Random random, int depth) {
    int variable = random.nextInt(random.nextBoolean() ? 3 : VARIABLES);
    int value = random.nextInt(1000);
    int kind = random.nextInt(depth < 5 ? 40 : 32);
    if (kind < 8) {
      return (machine, trace) -> trace.add(variable + "=" + machine.get(variable));
    } else if (kind < 18) {
      return (machine, trace) -> machine.set(variable, value);
    } else if (kind < 26) {
      return (machine, trace) -> machine.add(variable, value);
    } else if (kind < 30) {
      return (machine, trace) -> machine.hook(kind < 28, kind + ":" + value);
    } else if (kind == 30) {
      return (machine, trace) -> machine.giveUp();
    } else if (kind == 31) {
      return (machine, trace) -> {
        throw new Thrown();
      };
    }
    Step first = block(random, depth + 1);
    if (kind < 36) {
      return (machine, trace) -> {
        try {
          machine.nested(() -> first.run(machine, trace));
        } catch (Thrown e) {
          trace.add("caught");
        }
      };
    }
    Step second = block(random, depth + 1);
    return (machine, trace) ->
        machine.either(() -> first.run(machine, trace), () -> second.run(machine, trace));
  }

  /** The whole transaction: one that gives up does nothing, so that no program waits. */
  private static void whole(Machine machine, Step program, List<String> trace) {
    machine.either(() -> program.run(machine, trace), () -> trace.add("gave up"));
  }

  private static final class Engine implements Machine {
    private final TLongArray longs = new TLongArray(VARIABLES);
    private final TArray<Long> boxes = new TArray<>(VARIABLES, i -> 0L);
    private final TLocal<Long> local = new TLocal<>(0L);
    private List<String> trace;

    List<String> run(Step program, int failuresFirst) {
      trace = new ArrayList<>();
      try {
        Interference.afterFailures(failuresFirst, () -> whole(this, program, trace));
      } catch (Thrown e) {
        trace.add("thrown");
      }
      IntStream.range(0, LOCAL).forEach(i -> trace.add("" + get(i)));
      return trace;
    }

    @Override
    public long get(int i) {
      return i == LOCAL ? local.get() : i % 3 == 0 ? boxes.get(i) : longs.get(i);
    }

    @Override
    public void set(int i, long value) {
      if (i == LOCAL) {
        local.set(value);
      } else if (i % 3 == 0) {
        boxes.set(i, value);
      } else {
        longs.set(i, value);
      }
    }

    @Override
    public void add(int i, long delta) {
      if (i == LOCAL || i % 3 == 0) {
        set(i, get(i) + delta);
      } else {
        longs.add(i, delta);
      }
    }

    @Override
    public void hook(boolean onCommit, String label) {
      if (onCommit) {
        afterCommit(() -> trace.add(label));
      } else {
        afterRollback(() -> trace.add(label));
      }
    }

    @Override
    public void nested(Runnable block) {
      atomic(block);
    }

    @Override
    public void either(Runnable first, Runnable second) {
      orElse(first::run, second::run);
    }

    @Override
    public void giveUp() {
      retry();
    }
  }

  private static final class Model implements Machine {
    private long[] values = new long[VARIABLES];
    private final List<String> onCommit = new ArrayList<>();
    private final List<String> onRollback = new ArrayList<>();
    private final TreeMap<Integer, String> due = new TreeMap<>();

    List<String> run(Step program) {
      List<String> trace = new ArrayList<>();
      boolean thrown = false;
      try {
        whole(this, program, trace);
      } catch (Thrown e) {
        thrown = true;
      }
      trace.addAll(due.descendingMap().values());
      trace.addAll(thrown ? List.of("thrown") : onCommit);
      Arrays.stream(values, 0, LOCAL).forEach(value -> trace.add("" + value));
      values[LOCAL] = 0;
      onCommit.clear();
      onRollback.clear();
      due.clear();
      return trace;
    }

    @Override
    public long get(int variable) {
      return values[variable];
    }

    @Override
    public void set(int variable, long value) {
      values[variable] = value;
    }

    @Override
    public void add(int variable, long delta) {
      values[variable] += delta;
    }

    @Override
    public void hook(boolean commit, String label) {
      (commit ? onCommit : onRollback).add(label);
    }

    @Override
    public void nested(Runnable block) {
      long[] before = values.clone();
      int commits = onCommit.size();
      int rollbacks = onRollback.size();
      try {
        block.run();
      } catch (Thrown | GaveUp e) {
        values = before;
        onCommit.subList(commits, onCommit.size()).clear();
        IntStream.range(rollbacks, onRollback.size()).forEach(i -> due.put(i, onRollback.get(i)));
        throw e;
      }
    }

    @Override
    public void either(Runnable first, Runnable second) {
      try {
        nested(first);
      } catch (GaveUp e) {
        nested(second);
      }
    }

    @Override
    public void giveUp() {
      throw new GaveUp();
    }
  }
}
