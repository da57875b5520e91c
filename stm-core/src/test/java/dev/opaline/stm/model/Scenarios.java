package dev.opaline.stm.model;

import static org.jetbrains.lincheck.datastructures.ManagedStrategyGuaranteeKt.forClasses;

import java.lang.reflect.Method;
import java.util.List;
import java.util.stream.Stream;
import org.jetbrains.kotlinx.lincheck.Actor;
import org.jetbrains.kotlinx.lincheck.execution.ExecutionScenario;
import org.jetbrains.lincheck.datastructures.ModelCheckingOptions;

/** Has Lincheck try the interleavings of fixed scenarios, and check each for linearizability. */
public final class Scenarios {
  private static final int INTERLEAVINGS = Integer.getInteger("lincheck.interleavings", 30);

  private static final String ENGINE = "dev.opaline.stm.engine.";
  private static final String[] PRIVATE =
      Stream.of("Headroom", "Descriptors", "RedoLog", "UndoTrail", "Events")
          .map(name -> ENGINE + name)
          .toArray(String[]::new);

  private final Class<?> subject;
  private final String after;
  private final ModelCheckingOptions options = new ModelCheckingOptions();

  /**
   * Calls are given as the names of the subject's public methods, separated by spaces.
   *
   * @param after runs when all threads of a scenario have ended
   */
  public Scenarios(Class<?> subject, String after) {
    this.subject = subject;
    this.after = after;
  }

  /** Adds a scenario, with one sequence of calls for each thread. */
  public Scenarios race(String... threads) {
    List<List<Actor>> parallel = Stream.of(threads).map(calls -> actors(subject, calls)).toList();
    options.addCustomScenario(
        new ExecutionScenario(List.of(), parallel, actors(subject, after), null));
    return this;
  }

  /** Checks all scenarios in one run, since each run spends seconds on rewriting classes. */
  public void check() {
    options
        .iterations(0)
        .invocationsPerIteration(INTERLEAVINGS)
        .minimizeFailedScenario(false)
        .loopBound(1_000) // the engine's bounded spins are no livelock
        // These only pass time, or touch nothing that another thread can see.
        .addGuarantee(forClasses(PRIVATE).allMethods().ignore())
        .addGuarantee(forClasses(ENGINE + "ReadSet").methods("add", "clear").ignore())
        .addGuarantee(forClasses(ENGINE + "Transaction").methods("running", "acquire").ignore())
        .addGuarantee(
            forClasses(ENGINE + "Backoff").methods("afterFailure", "afterCollision").ignore())
        .check(subject);
  }

  private static List<Actor> actors(Class<?> subject, String calls) {
    return Stream.of(calls.split(" ", -1))
        .map(name -> new Actor(method(subject, name), List.of()))
        .toList();
  }

  private static Method method(Class<?> subject, String name) {
    try {
      return subject.getMethod(name);
    } catch (NoSuchMethodException e) {
      throw new IllegalArgumentException(name, e);
    }
  }
}
