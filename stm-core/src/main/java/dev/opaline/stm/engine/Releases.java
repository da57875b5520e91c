package dev.opaline.stm.engine;

/**
 * The releases of a captured cell, as a supply for the calls that wait for one without a thread.
 * Each call that starts to run has the next one woken, until the cell is captured again.
 */
final class Releases extends Supply {
  private final Cell cell;
  private final CaptureMode wanted;

  /**
   * Whether there has been a release since a call last found the cell captured. One call is then
   * woken even if the cell has passed straight to another thread, so that it can tell it is losing.
   */
  private volatile boolean released;

  private Releases(Cell cell, CaptureMode wanted) {
    this.cell = cell;
    this.wanted = wanted;
  }

  /** For a call that has just found the cell captured. */
  static Releases of(Cell cell, CaptureMode wanted) {
    for (Sleeper watcher : CellQueue.watchersOf(cell)) {
      if (watcher instanceof Releases known && known.wanted == wanted) {
        known.released = false;
        return known;
      }
    }
    return new Releases(cell, wanted);
  }

  @Override
  public void wakeAtRelease() {
    released = true;
    wake();
  }

  @Override
  protected Cell gate() {
    return cell;
  }

  @Override
  protected Cell[] cells() {
    return new Cell[] {cell};
  }

  @Override
  protected long count() {
    CellQueue queue = CellQueue.ifAny(cell);
    return released || queue == null || queue.isFreeFor(wanted) ? 1 : 0;
  }

  @Override
  boolean allotsForTheRun() {
    return false;
  }

  @Override
  boolean isWithheld() {
    return false;
  }
}
