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

  @SuppressWarnings("unused") // it is only kept alive
  private final Object siblings;

  private final boolean sharesAdds;

  /**
   * It goes by the subject's {@code toString}.
   *
   * @param siblings what must live for as long as the stamp does
   * @param sharesAdds whether the changes of writers that have not read it commute
   */
  public Stamp(Object subject, Object siblings, boolean sharesAdds) {
    super(0);
    this.subject = subject;
    this.siblings = siblings;
    this.sharesAdds = sharesAdds;
    word = Clock.now() + 1;
  }

  @Override
  boolean sharesAdds() {
    return sharesAdds;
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
