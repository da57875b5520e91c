package dev.opaline.stm.matrix;

/** Holds two threads until both have come. Later visits pass. It is for Lincheck's threads only. */
final class Meeting {
  private int arrivals;

  /** Lincheck knows a thread in {@code wait} to be blocked, and reports it if it stays so. */
  synchronized void attend() {
    arrivals++;
    notifyAll();
    try {
      while (arrivals < 2) {
        wait();
      }
    } catch (InterruptedException e) {
      throw new AssertionError(e);
    }
  }
}
