package dev.opaline.stm.io.store;

import java.io.IOException;

/** What a failure in recovery leads to: it stops {@code open}, unless that is to salvage. */
final class Salvage {
  interface Step {
    void take() throws IOException;
  }

  final boolean isOn;
  private boolean needsJournal;

  Salvage(boolean isOn) {
    this.isOn = isOn;
  }

  /** Whether a step was left out, so that only the journal still tells of it. */
  boolean needsJournal() {
    return needsJournal;
  }

  void attempt(Step step) throws IOException {
    attempt(step, () -> needsJournal = true);
  }

  /** The second step keeps aside what the first was to put in place. */
  void attempt(Step step, Step keepAside) throws IOException {
    try {
      step.take();
    } catch (IOException e) {
      if (!isOn) {
        throw e;
      }
      attempt(keepAside);
    }
  }
}
