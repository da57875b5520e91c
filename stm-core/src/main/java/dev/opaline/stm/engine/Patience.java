package dev.opaline.stm.engine;

/**
 * How long a block that can run again stays parked behind a thread that may be doing I/O.
 *
 * @param nanos after this time it ends its attempt
 * @param then the signal with which it does
 */
record Patience(long nanos, Signal then) {
  static final Patience ENDLESS = new Patience(Long.MAX_VALUE, Signal.GIVE_WAY);

  boolean isEndless() {
    return nanos == Long.MAX_VALUE;
  }
}
