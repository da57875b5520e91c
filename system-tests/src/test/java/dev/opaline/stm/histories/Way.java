package dev.opaline.stm.histories;

/** The ways to run a block. */
enum Way {
  ATOMIC,
  READ_ONLY,
  SNAPSHOT,
  LONE,
  LOCKING,
  IRREVOCABLE,
  LATE_IRREVOCABLE,
  ASYNC,
  CANCELLED,
  DEFER,
  DECIDER,
  OR_ELSE,
  UNDONE,
  BEFORE_COMMIT,
  OUTSIDE,
  TRY,
  TIMED,
  SECTION,
  READ_SECTION,
  REAL_LOCK,
  HOLD;

  boolean onlyReads() {
    return this == READ_ONLY || this == SNAPSHOT || this == READ_SECTION;
  }

  /** Whether it is no block, so that only one step of it is atomic. */
  boolean takesOneStep() {
    return this == LONE || this == REAL_LOCK;
  }

  /** Whether it cannot give way, and so may end a cycle of waits with an exception. */
  boolean mayDeadlock() {
    return this == LOCKING || this == HOLD || this == REAL_LOCK;
  }
}
