package dev.opaline.stm.engine;

import java.util.concurrent.locks.LockSupport;

/** One wait of the thread that made it. */
class Waiter {
  final Thread thread = Thread.currentThread();

  /** What was waited for has happened. */
  volatile boolean ready;

  final void wake() {
    ready = true;
    try {
      LockSupport.unpark(thread);
    } catch (OutOfMemoryError e) {
      // Scheduling a virtual thread failed. The commit stands, and the others must still be woken.
    }
  }
}
