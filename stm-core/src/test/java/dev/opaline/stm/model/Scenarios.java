package dev.opaline.stm.model;

import static org.jetbrains.lincheck.datastructures.ManagedStrategyGuaranteeKt.forClasses;

import java.lang.reflect.Constructor;
import java.lang.reflect.Method;
import java.util.List;
import java.util.stream.Stream;
import kotlin.jvm.functions.Function1;
import org.jetbrains.kotlinx.lincheck.Actor;
import org.jetbrains.kotlinx.lincheck.execution.ExecutionScenario;
import org.jetbrains.lincheck.datastructures.ManagedStrategyGuarantee;
import org.jetbrains.lincheck.datastructures.ModelCheckingOptions;
import org.jetbrains.lincheck.jvm.agent.LincheckInstrumentation;
import org.jetbrains.lincheck.util.AnalysisSectionType;

/** Has Lincheck try the interleavings of fixed scenarios, and check each for linearizability. */
public final class Scenarios {
  private static final int INTERLEAVINGS = Integer.getInteger("lincheck.interleavings", 30);

  private static final String ENGINE = "dev.opaline.stm.engine.";
  private static final String[] PRIVATE =
      Stream.of("Headroom", "Descriptors", "RedoLog", "UndoTrail", "Events")
          .map(name -> ENGINE + name)
          .toArray(String[]::new);

  private static final List<String> PLAIN_COLLECTIONS =
      Stream.of(
              "AbstractCollection",
              "AbstractList",
              "AbstractMap",
              "ArrayList",
              "ArrayList$Itr",
              "HashMap",
              "HashSet",
              "LinkedHashMap")
          .map(name -> "java.util." + name)
          .toList();

  private final Class<?> subject;
  private final String after;
  private final ModelCheckingOptions options =
      new ModelCheckingOptions().invocationsPerIteration(INTERLEAVINGS);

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
    return add(List.of(), threads);
  }

  /** Like {@link #race}, after the method {@code setUp} has been called with this argument. */
  public Scenarios raceAfter(String setUp, Object argument, String... threads) {
    Method method = method(subject, setUp, argument.getClass());
    return add(List.of(new Actor(method, List.of(argument))), threads);
  }

  /** Sets how many interleavings of each scenario are tried. */
  public Scenarios interleavings(int count) {
    options.invocationsPerIteration(count);
    return this;
  }

  /** Takes the right results from a class with the same methods, which is run on one thread. */
  public Scenarios specifiedBy(Class<?> specification) {
    options.sequentialSpecification(specification);
    return this;
  }

  /** Saves the time of following these methods, which no other thread may run beside. */
  public Scenarios unwatched(Class<?> type, String... methods) {
    options.addGuarantee(forClasses(type.getCanonicalName()).methods(methods).ignore());
    return this;
  }

  /** Switches threads inside these methods only where they wait. */
  public Scenarios unbroken(Class<?> type, String... methods) {
    // Lincheck has such sections, but builds only ones that may not wait, or that exclude callees.
    Function1<String, Boolean> isType = type.getCanonicalName()::equals;
    Function1<String, Boolean> isMethod = List.of(methods)::contains;
    try {
      Constructor<ManagedStrategyGuarantee> guarantee =
          ManagedStrategyGuarantee.class.getDeclaredConstructor(
              Function1.class, Function1.class, AnalysisSectionType.class);
      guarantee.setAccessible(true);
      options.addGuarantee(
          guarantee.newInstance(isType, isMethod, AnalysisSectionType.SILENT_PROPAGATING));
    } catch (ReflectiveOperationException e) {
      throw new LinkageError("This version of Lincheck makes its guarantees in another way", e);
    }
    return this;
  }

  /**
   * Has Lincheck follow every class of the project that is loaded, whether or not it can reach the
   * class from the test object. To be called from the test object's constructor.
   *
   * <p>The JDK's plain collections are left as they are. No thread is switched inside them anyway,
   * and rewriting them slows Lincheck's own code down threefold.
   */
  public static void watchLoadedClasses() {
    LincheckInstrumentation agent = LincheckInstrumentation.INSTANCE;
    if (!agent.getInstrumentedClasses().addAll(PLAIN_COLLECTIONS)) {
      return; // an earlier test object of this run has been here
    }
    for (Class<?> type : agent.getInstrumentation().getAllLoadedClasses()) {
      if (type.getName().startsWith("dev.opaline.") && !type.isHidden()) {
        agent.ensureClassHierarchyIsTransformed(type);
      }
    }
  }

  private Scenarios add(List<Actor> before, String... threads) {
    List<List<Actor>> parallel = Stream.of(threads).map(calls -> actors(subject, calls)).toList();
    options.addCustomScenario(
        new ExecutionScenario(before, parallel, actors(subject, after), null));
    return this;
  }

  /** Checks all scenarios in one run, since each run spends seconds on rewriting classes. */
  public void check() {
    options
        .iterations(0)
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

  private static Method method(Class<?> subject, String name, Class<?>... parameters) {
    try {
      return subject.getMethod(name, parameters);
    } catch (NoSuchMethodException e) {
      throw new IllegalArgumentException(name, e);
    }
  }
}
