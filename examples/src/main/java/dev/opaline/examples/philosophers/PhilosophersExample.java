package dev.opaline.examples.philosophers;

import dev.opaline.examples.Arguments;
import dev.opaline.examples.Example;
import dev.opaline.examples.InputException;
import dev.opaline.examples.Workers;
import java.io.PrintStream;
import java.util.List;
import java.util.Locale;
import java.util.Set;
import java.util.concurrent.atomic.AtomicIntegerArray;
import java.util.concurrent.atomic.LongAdder;
import java.util.stream.IntStream;

/**
 * Lets philosophers dine in each of the {@link Table}'s ways, and checks that no neighbours eat
 * together.
 */
public final class PhilosophersExample implements Example {
  public static final String USAGE =
      """
      [--seats N] [--meals N]

        --seats N  philosophers, 2 or more (default: 5)
        --meals N  what each eats in each way (default: 5000)
      """;

  @Override
  public void run(List<String> args, PrintStream out, PrintStream err) throws InterruptedException {
    var arguments = new Arguments(args, Set.of("--seats", "--meals"), Set.of());
    arguments.operands(0);
    int seats = arguments.count("--seats", 1_024).orElse(5);
    int meals = arguments.count("--meals", 100_000_000).orElse(5_000);
    if (seats < 2) {
      throw new InputException("a philosopher needs two forks; give --seats 2 or more");
    }
    for (Table.Way way : Table.Way.values()) {
      Table table = new Table(seats);
      AtomicIntegerArray eating = new AtomicIntegerArray(seats);
      LongAdder eaten = new LongAdder();
      Workers.runAll(
          IntStream.range(0, seats)
              .<Workers.Task>mapToObj(
                  seat ->
                      () -> {
                        for (int i = 0; i < meals; i++) {
                          table.dine(way, seat, () -> eat(eating, seat, eaten));
                        }
                      })
              .toList());
      out.printf(
          Locale.ROOT,
          "%-10s %,d meals, %,d deadlocks broken%n",
          way.name().toLowerCase(Locale.ROOT),
          eaten.sum(),
          table.deadlocks.sum());
    }
    out.println("No two neighbours ate together.");
  }

  private static void eat(AtomicIntegerArray eating, int seat, LongAdder eaten) {
    int seats = eating.length();
    eating.set(seat, 1);
    if (eating.get((seat + 1) % seats) + eating.get((seat + seats - 1) % seats) > 0) {
      throw new IllegalStateException("Philosopher " + seat + " shares a fork");
    }
    eaten.increment();
    eating.set(seat, 0);
  }
}
