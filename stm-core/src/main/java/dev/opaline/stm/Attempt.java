package dev.opaline.stm;

/** How a {@link Stm#tryAtomic} ended. */
public final class Attempt {
  /** The most refs and elements that an attempt may read. */
  public static final int READ_CAPACITY = 4096;

  /** The most refs and elements that an attempt may write. */
  public static final int WRITE_CAPACITY = 1024;

  static final Attempt COMMITTED = new Attempt(Cause.NONE, 0);
  static final Attempt CONFLICTED = new Attempt(Cause.CONFLICT, 0);
  static final Attempt TOO_LARGE = new Attempt(Cause.CAPACITY, 0);
  static final Attempt UNSUPPORTED = new Attempt(Cause.UNSUPPORTED, 0);

  /** Why an attempt was aborted. */
  public enum Cause {
    /** It was not: it committed. */
    NONE,

    /** Another thread changed what it read, or held what it needed. Trying again may help. */
    CONFLICT,

    /** It went beyond {@link #READ_CAPACITY} or {@link #WRITE_CAPACITY}. */
    CAPACITY,

    /** It called {@link Stm#abort}. */
    EXPLICIT,

    /** It wanted to wait in {@code retry}, or to become irrevocable. */
    UNSUPPORTED
  }

  private final Cause cause;
  private final int code;

  Attempt(Cause cause, int code) {
    this.cause = cause;
    this.code = code;
  }

  /** Whether the block committed. If not, it has changed nothing. */
  public boolean committed() {
    return cause == Cause.NONE;
  }

  /** Why the block did not commit; {@link Cause#NONE} if it did. */
  public Cause cause() {
    return cause;
  }

  /** What was passed to {@link Stm#abort}; 0 for any other cause. */
  public int code() {
    return code;
  }

  @Override
  public String toString() {
    String outcome = committed() ? "committed" : cause.name();
    return "Attempt[" + outcome + (cause == Cause.EXPLICIT ? ", code=" + code : "") + "]";
  }
}
