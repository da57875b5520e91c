package dev.opaline.stm.engine;

/** A wait until no other thread's capture excludes this mode. */
class Request extends Waiter {
  final CaptureMode mode;

  Request(CaptureMode mode) {
    this.mode = mode;
  }

  /** Whether the thread can do without what it waits for, and so gives up in any cycle of waits. */
  boolean isOptional() {
    return false;
  }
}
