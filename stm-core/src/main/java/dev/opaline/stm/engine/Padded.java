package dev.opaline.stm.engine;

/**
 * A cache line of nothing, ahead of fields that one thread writes all the time. The collector moves
 * different threads' descriptors next to each other.
 */
@SuppressWarnings("unused") // the fields only take room
abstract class Padded {
  private int besideHeader;
  private long p1, p2, p3, p4, p5, p6, p7;
}
