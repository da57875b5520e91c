package dev.opaline.stm.engine;

import org.jspecify.annotations.Nullable;

/**
 * What the library's own code does at the end of an attempt, however that has ended. It runs
 * outside any block, when everything is released, and before users' hooks. See {@link
 * Transaction#afterEnd}.
 */
public abstract class Cleanup {
  /** When a clean-up is due. */
  protected enum Due {
    /** At the end, or before that if the thread is about to wait. */
    SOON,
    AT_END,
    /** At the end; but if the block sleeps then, afterwards, or it would be woken by it. */
    AFTER_SLEEP
  }

  /** One that is due {@linkplain Due#AFTER_SLEEP after the block's sleep}. */
  abstract static class AfterSleep extends Cleanup {
    @Override
    protected final Due due() {
      return Due.AFTER_SLEEP;
    }
  }

  private @Nullable Cleanup link;

  /** Must throw nothing but errors of the JVM. */
  protected abstract void run();

  protected Due due() {
    return Due.AT_END;
  }

  /** Puts this one in front of a list, and returns it. */
  final Cleanup before(@Nullable Cleanup others) {
    link = others;
    return this;
  }

  final @Nullable Cleanup link() {
    return link;
  }

  /** The same list from its other end. */
  static @Nullable Cleanup reverse(@Nullable Cleanup list) {
    Cleanup reversed = null;
    while (list != null) {
      Cleanup rest = list.link;
      list.link = reversed;
      reversed = list;
      list = rest;
    }
    return reversed;
  }

  /** Runs each, oldest first. An error in one stops no other. */
  static void runAll(@Nullable Cleanup newest) {
    VirtualMachineError failure = null;
    for (Cleanup rest = reverse(newest); rest != null; ) {
      Cleanup due = rest;
      rest = due.link;
      due.link = null;
      try {
        due.run();
      } catch (VirtualMachineError e) {
        failure = e;
      }
    }
    if (failure != null) {
      throw failure;
    }
  }
}
