package dev.opaline.stm.engine;

/**
 * A version for state that lies outside the engine, such as a file. A reader reads the stamp, then
 * the state, then the stamp again. A writer adds zero to the stamp, which unlike setting it leaves
 * its later reads real ones. It changes the state in a deferred commit, while the stamp is guarded.
 *
 * <p>Stamps may be dropped and made anew, so a new one counts as just written. There is no old
 * state to show to a snapshot.
 */
public final class Stamp extends LongCell implements Names.Part {
  private final Object subject;

  /** It goes by the subject's {@code toString}. */
  public Stamp(Object subject) {
    super(0);
    this.subject = subject;
    word = Clock.now() + 1;
  }

  @Override
  boolean hasHistory() {
    return false;
  }

  @Override
  public Object subject() {
    return subject;
  }

  @Override
  public String name() {
    return subject.toString();
  }
}
