package dev.opaline.stm.woven;

import static java.util.Objects.requireNonNull;

import dev.opaline.stm.engine.AllocationLog;
import dev.opaline.stm.engine.BlockRunner;
import dev.opaline.stm.engine.Suspension;
import java.util.concurrent.atomic.AtomicInteger;
import org.jspecify.annotations.Nullable;

/** A static initializer that is running. It is outside the block that set it off, if any did. */
public final class Initializer {
  private static final ThreadLocal<@Nullable Initializer> INNERMOST = new ThreadLocal<>();

  /** Of all threads. Mostly 0, which saves asking the thread. */
  private static final AtomicInteger RUNNING = new AtomicInteger();

  final AllocationLog log = AllocationLog.forInitializer();
  private final @Nullable Initializer outer = INNERMOST.get();
  private @Nullable Suspension suspension;

  private Initializer() {}

  /** Begins one; {@code type} is the class if that is transactional, and has registered. */
  public static void enter(@Nullable Class<?> type) {
    Initializer entered = new Initializer();
    Layout layout = type == null ? null : Layout.of(type);
    if (layout != null) {
      layout.statics.setOrigin(entered.log.origin(null));
    }
    // Any class may come here, and must not start the engine if the program has not.
    entered.suspension = BlockRunner.isInstalled() ? Suspension.begin() : null;
    INNERMOST.set(entered);
    RUNNING.incrementAndGet();
  }

  public static void leave() {
    Initializer left = requireNonNull(INNERMOST.get());
    if (left.suspension != null) {
      left.suspension.resume();
    }
    left.log.release();
    INNERMOST.set(left.outer);
    RUNNING.decrementAndGet();
  }

  static @Nullable Initializer current() {
    return RUNNING.get() == 0 ? null : INNERMOST.get();
  }

  /** Where the array was made, if by an initializer that the calling thread is running. */
  static AllocationLog.@Nullable Origin originOf(Object array) {
    AllocationLog.Origin origin = null;
    for (Initializer each = current(); each != null && origin == null; each = each.outer) {
      origin = each.log.originOf(array);
    }
    return origin;
  }
}
