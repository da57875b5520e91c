package dev.opaline.stm.engine;

import dev.opaline.stm.engine.Transaction.Context;
import java.util.List;
import java.util.concurrent.atomic.LongAdder;
import java.util.function.Function;
import jdk.jfr.Category;
import jdk.jfr.Description;
import jdk.jfr.Event;
import jdk.jfr.FlightRecorder;
import jdk.jfr.Label;
import jdk.jfr.Name;
import org.jspecify.annotations.Nullable;

/**
 * Counts and Flight Recorder events. The events arise only on slow paths, and their classes are not
 * even loaded until the recorder has been started.
 */
@SuppressWarnings("UnnecessaryLambda") // constants are linked ahead of time
public final class Events {
  private static final boolean AVAILABLE = ModuleLayer.boot().findModule("jdk.jfr").isPresent();

  // Made now, since a first use may have too little stack to link them.
  private static final Counts ALL = Counts.ALL;
  private static final Function<Counts, LongAdder> CONFLICTS = counts -> counts.conflicts;
  private static final Function<Counts, LongAdder> WAITS = counts -> counts.waits;
  private static final Function<Counts, LongAdder> ESCALATIONS = counts -> counts.escalations;

  /** How many objects an event names. */
  private static final int SHOWN = 5;

  /** What some blocks have done so far. */
  public static final class Counts {
    /** Of the whole JVM; but its commits are counted by each thread, in {@link Events#commits}. */
    public static final Counts ALL = new Counts();

    public final LongAdder commits = new LongAdder();
    public final LongAdder conflicts = new LongAdder();
    public final LongAdder waits = new LongAdder();
    public final LongAdder escalations = new LongAdder();
  }

  private Events() {}

  public static long commits() {
    return Descriptors.commits();
  }

  /** An event that has begun. This type lets callers hold one where the JVM has no recorder. */
  public interface Span {
    void finish(@Nullable Context context, String reason, List<Cell> cells);
  }

  /** Counts a conflict too. */
  public static void conflict(Context context, String reason, @Nullable Cell cell) {
    count(context, CONFLICTS);
    if (isOn()) {
      finish(Conflict.start(), context, reason, cell);
    }
  }

  /** Counts an escalation too. */
  public static void escalation(@Nullable Context context, String way, @Nullable Cell cell) {
    count(context, ESCALATIONS);
    if (isOn()) {
      finish(Escalation.start(), context, way, cell);
    }
  }

  public static void countWait(Context context) {
    count(context, WAITS);
  }

  private static void count(@Nullable Context context, Function<Counts, LongAdder> which) {
    which.apply(ALL).increment();
    Counts own = context == null ? null : context.counts();
    if (own != null) {
      which.apply(own).increment();
    }
  }

  public static void fallback(Context context, String reason, Cell lock) {
    if (isOn()) {
      finish(Fallback.start(), context, reason, lock);
    }
  }

  /**
   * A wait that is being recorded: when it ends, and once before if it lasts, since it may never
   * end.
   */
  static final class RecordedWait {
    private static final long LONG_NANOS = 1_000_000_000;

    private final @Nullable Span whole = Wait.start();
    private @Nullable Span beginning = LongWait.start();
    private final long start = System.nanoTime();
    private final @Nullable Context context;
    private final String reason;
    private final List<Cell> cells;

    /** Only if the recorder {@link #isOn}. */
    RecordedWait(@Nullable Context context, String reason, List<Cell> cells) {
      this.context = context;
      this.reason = reason;
      this.cells = cells;
    }

    /** Returns for how long the thread may park now. */
    WaitLimit beforePark(WaitLimit limit) {
      if (beginning != null && System.nanoTime() - start >= LONG_NANOS) {
        beginning.finish(context, reason, cells);
        beginning = null;
      }
      return beginning == null ? limit : limit.atMost(start, LONG_NANOS);
    }

    void finish() {
      if (whole != null) {
        whole.finish(context, reason, cells);
      }
    }
  }

  static @Nullable Span beginIrrevocable() {
    return isOn() ? Irrevocable.start() : null;
  }

  static boolean isOn() {
    return AVAILABLE && FlightRecorder.isInitialized();
  }

  private static void finish(
      @Nullable Span span, @Nullable Context context, String reason, @Nullable Cell cell) {
    if (span != null) {
      span.finish(context, reason, cell == null ? List.of() : List.of(cell));
    }
  }

  @Category("Opaline")
  @SuppressWarnings("unused") // the recorder reads the fields
  private abstract static class Base extends Event implements Span {
    // The recorder passes over the private fields of a superclass.
    @Label("Transactor")
    @Nullable String transactor;

    @Label("Object")
    @Nullable String object;

    @Label("Reason")
    @Nullable String reason;

    static @Nullable Span started(Base event) {
      event.begin();
      return event.isEnabled() ? event : null;
    }

    @Override
    public void finish(@Nullable Context context, String reason, List<Cell> cells) {
      end();
      if (shouldCommit()) {
        transactor = context == null ? null : context.name();
        object = cells.isEmpty() ? null : Names.describe(cells, SHOWN, this instanceof Conflict);
        this.reason = reason;
        commit();
      }
    }
  }

  @Name("dev.opaline.Conflict")
  @Label("Transaction Conflict")
  @Description("An attempt was rolled back because of another transaction")
  private static final class Conflict extends Base {
    static @Nullable Span start() {
      return started(new Conflict());
    }
  }

  @Name("dev.opaline.Escalation")
  @Label("Transaction Escalation")
  @Description("A block turned to a snapshot or to capturing")
  private static final class Escalation extends Base {
    static @Nullable Span start() {
      return started(new Escalation());
    }
  }

  @Name("dev.opaline.LongWait")
  @Label("Long Transaction Wait")
  @Description("A thread has been parked for a second, and is still waiting")
  private static final class LongWait extends Base {
    static @Nullable Span start() {
      return started(new LongWait());
    }
  }

  @Name("dev.opaline.Wait")
  @Label("Transaction Wait")
  @Description("A thread was parked in retry, or behind another transaction or a lock")
  private static final class Wait extends Base {
    static @Nullable Span start() {
      return started(new Wait());
    }
  }

  @Name("dev.opaline.Irrevocable")
  @Label("Irrevocable Run")
  @Description("The irrevocable part of a block, with the objects that it wrote")
  private static final class Irrevocable extends Base {
    static @Nullable Span start() {
      return started(new Irrevocable());
    }
  }

  @Name("dev.opaline.ElisionFallback")
  @Label("Elision Fallback")
  @Description("A section of an ElidedLock took the real lock")
  private static final class Fallback extends Base {
    static @Nullable Span start() {
      return started(new Fallback());
    }
  }
}
