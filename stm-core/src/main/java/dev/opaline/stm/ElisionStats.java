package dev.opaline.stm;

import dev.opaline.stm.engine.Arguments;
import java.util.Map;

/** Counts of what the outermost sections of one {@link ElidedLock} have done. */
public final class ElisionStats {
  private final long elidedCommits;
  private final long fallbacks;
  private final Map<Attempt.Cause, Long> aborts;

  ElisionStats(long elidedCommits, long fallbacks, Map<Attempt.Cause, Long> aborts) {
    this.elidedCommits = elidedCommits;
    this.fallbacks = fallbacks;
    this.aborts = aborts;
  }

  /** Sections that committed without taking the lock. */
  public long elidedCommits() {
    return elidedCommits;
  }

  /** Sections that took the real lock. Calls of {@code lock()} are not counted. */
  public long fallbacks() {
    return fallbacks;
  }

  /** Speculative attempts that were aborted. */
  public long aborts() {
    return aborts.values().stream().mapToLong(Long::longValue).sum();
  }

  /** Speculative attempts that were aborted for this cause. */
  public long aborts(Attempt.Cause cause) {
    return aborts.getOrDefault(Arguments.present(cause, "cause"), 0L);
  }

  @Override
  public String toString() {
    return "ElisionStats[elidedCommits=%s, fallbacks=%s, aborts=%s]"
        .formatted(elidedCommits, fallbacks, aborts);
  }
}
