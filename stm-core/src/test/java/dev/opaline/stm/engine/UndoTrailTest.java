package dev.opaline.stm.engine;

import static org.assertj.core.api.Assertions.assertThat;

import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class UndoTrailTest {
  private final UndoTrail trail = new UndoTrail();
  private final Write entry = new Write();
  private final Write[] log = {entry};

  private void overwrite(long bits) {
    trail.save(entry, 0);
    entry.bits = bits;
  }

  @Test
  void aBlockRestoresTheValueFromBeforeItsFirstWrite() {
    entry.bits = 1;
    int depth = trail.push(1);
    overwrite(2);
    overwrite(3);
    trail.restore(log, depth);
    assertThat(entry.bits).isOne();
    assertThat(trail.depth()).isZero();
  }

  @ParameterizedTest
  @ValueSource(booleans = {false, true})
  void aParentUndoesWhatItHasKeptOfItsChild(boolean parentWritesFirst) {
    entry.bits = 1;
    int parent = trail.push(1);
    if (parentWritesFirst) {
      overwrite(2);
    }
    trail.push(1);
    overwrite(3);
    trail.merge(log);
    int sibling = trail.push(1);
    overwrite(4);
    trail.restore(log, sibling);
    assertThat(entry.bits).isEqualTo(3);
    trail.restore(log, parent);
    assertThat(entry.bits).isOne();
  }

  @Test
  void itTellsTheOpenBlockFromALaterOneAtTheSameDepth() {
    trail.push(0);
    long begun = trail.begun();
    assertThat(trail.wasOpenAt(begun)).isTrue();
    trail.merge(log);
    trail.push(0);
    assertThat(trail.wasOpenAt(begun)).isFalse();
  }
}
