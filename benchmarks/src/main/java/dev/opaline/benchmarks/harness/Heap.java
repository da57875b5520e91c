package dev.opaline.benchmarks.harness;

import java.lang.management.ManagementFactory;

/** Measures memory in this JVM. */
public final class Heap {
  private Heap() {}

  /** The bytes that are in use after a full collection. */
  public static long live() {
    System.gc();
    return ManagementFactory.getMemoryMXBean().getHeapMemoryUsage().getUsed();
  }
}
