package dev.opaline.benchmarks.report;

/** Opaline, and what it is measured against. */
public enum Contender {
  OPALINE("Opaline", "#d9480f", false),
  MULTIVERSE("Multiverse", "#1c7ed6", true),
  SCALASTM("ScalaSTM", "#7048e8", true),
  CLOJURE("Clojure", "#2f9e44", true),
  ARROW("Arrow", "#1c7ed6", true),
  YARDSTICK("Yardstick", "#adb5bd", false),
  LOCK("Lock", "#495057", false),
  LONE_LOCK("Lock on one thread", "#868e96", false),
  RWLOCK("Read-write lock", "#0c8599", false),
  STAMPED("StampedLock", "#e67700", false),
  UNELIDED("Elision off", "#f783ac", false),
  JDK("JDK class", "#495057", false),
  XADISK("XADisk", "#1c7ed6", true),
  PREVAYLER("Prevayler", "#1c7ed6", true),
  MVSTORE("MVStore", "#7048e8", true),
  SQLITE("SQLite", "#2f9e44", true),
  IN_MEMORY("Plain TMap", "#adb5bd", false),
  RENAME("Sync and rename", "#495057", false),
  BY_HAND("By hand", "#495057", false),
  UNWATCHED("No subscriber", "#adb5bd", false),
  REFS("TLong", "#f783ac", false),
  PLAIN("Plain Java", "#adb5bd", false),
  ARRAY("Plain array", "#adb5bd", false);

  private final String label;
  private final String colour;
  private final boolean peer;

  Contender(String label, String colour, boolean peer) {
    this.label = label;
    this.colour = colour;
    this.peer = peer;
  }

  public String label() {
    return label;
  }

  String colour() {
    return colour;
  }

  /** Whether this is a library that does the same job. */
  boolean isPeer() {
    return peer;
  }
}
