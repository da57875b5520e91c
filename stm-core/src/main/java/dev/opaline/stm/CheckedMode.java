package dev.opaline.stm;

import dev.opaline.stm.engine.Transaction;
import java.util.Iterator;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/**
 * Catches the classic mistakes in users' tests; see {@code docs/testing.md}. It sends an attempt
 * down the slow path and watches there, so the fast path knows nothing of it. The trial run is
 * {@link Invocation}'s.
 */
final class CheckedMode implements Transaction.Inspector {
  static final boolean ON = Boolean.getBoolean("opaline.check");

  private final Transaction tx;
  private final PlainValues taken = new PlainValues();
  private boolean ended;

  private CheckedMode(Transaction tx) {
    this.tx = tx;
  }

  /** Does nothing; but a later first use of this class could be one with too little stack. */
  static void initialize() {}

  /** A lone call is no block, and a snapshot can neither write nor be undone. */
  static void begin(Transaction tx, BlockKind kind) {
    if (!(kind instanceof BlockKind.Lone) && !tx.isPureSnapshot()) {
      Invocation.of(tx); // whose way to the commit leads past the end
      tx.inspectBy(new CheckedMode(tx));
    }
  }

  /**
   * Called when the block has returned. Any thread may change a thread-safe collection at any time,
   * so the block is blamed only if that has happened in two of its runs.
   *
   * @param suspect what this returned for the run before
   * @return such a collection, if one has changed
   */
  @SuppressWarnings("ReferenceEquality") // the very collection
  static @Nullable Object end(Transaction tx, @Nullable Object suspect) {
    if (!(tx.inspector() instanceof CheckedMode mode) || mode.ended) {
      return null;
    }
    mode.ended = true;
    Object changed = mode.asCallback(mode.taken::firstChanged);
    // If a read no longer holds, another thread may have taken the object, and be free to change
    // it.
    if (changed == null || !tx.logsReads() || !tx.changedReads().isEmpty()) {
      return null;
    }
    if (changed != suspect && PlainValues.isThreadSafe(changed)) {
      return changed;
    }
    throw new IllegalStateException(
        "This block took a "
            + changed.getClass().getTypeName()
            + " from a ref or a collection, and it was changed in place, which is neither isolated nor undone; store a changed copy, or use a TList, TMap, TSet or TArray");
  }

  @Override
  public void afterRead(@Nullable Object value) {
    if (value != null) {
      asCallback(
          () -> {
            taken.note(value);
            return value;
          });
    }
  }

  /** One of the JDK's wrappers may lead to a collection of ours, which then refuses. */
  private @Nullable Object asCallback(Supplier<@Nullable Object> look) {
    tx.phase = Transaction.CALLBACK;
    try {
      return look.get();
    } finally {
      tx.phase = Transaction.RUNNING;
    }
  }

  @Override
  public void beforeAccess() {
    String mistake = StackWalker.getInstance().walk(frames -> mistakeIn(frames.iterator()));
    if (!mistake.isEmpty()) {
      throw new IllegalStateException(mistake);
    }
  }

  /** Looks for code that has come between the block and the access. */
  private static String mistakeIn(Iterator<StackWalker.StackFrame> frames) {
    boolean inTask = false;
    while (frames.hasNext()) {
      StackWalker.StackFrame frame = frames.next();
      String type = frame.getClassName();
      String method = frame.getMethodName();
      boolean ofTask = type.equals("java.util.concurrent.ForkJoinTask");
      if (inTask
          && !(ofTask && method.endsWith("nvoke"))) { // a task that the block invokes is its own
        return "A fork-join task uses transactional state while its thread is inside another task's block, and would be undone with that; join tasks and futures outside the block, or use a TPromise";
      }
      inTask = ofTask && method.equals("doExec");
      if (method.equals("<clinit>")) {
        return "The static initializer of "
            + type
            + " uses transactional state inside a block, and would be undone with it; wrap its work in outside(() -> ...), or weave the class";
      }
      if (method.equals("runOutermost") || type.equals(Driven.class.getName())) {
        break;
      }
    }
    return "";
  }
}
