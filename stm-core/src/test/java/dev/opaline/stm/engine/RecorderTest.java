package dev.opaline.stm.engine;

import static dev.opaline.stm.Stm.atomic;
import static dev.opaline.stm.Stm.snapshot;
import static dev.opaline.stm.Threads.elsewhere;
import static org.assertj.core.api.Assertions.assertThat;

import dev.opaline.stm.TLong;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.function.Supplier;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;

@Tag("optimistic")
class RecorderTest {
  private final Topic topic = new Topic(new RefCell(null));
  private final TLong read = new TLong();

  private final class Keys extends Recorder {
    private final List<Object> keys = new ArrayList<>();

    Keys() {
      super(List.of(topic));
    }

    @Override
    protected void record(Note first, long version) {
      for (Note note = first; note != null; note = note.next()) {
        keys.add(note.key);
      }
    }

    @Override
    protected void afterCommit(long place) {}

    void start() {
      topic.add(this);
      expectStart();
      snapshot(() -> startAfter(Transaction.running()));
    }

    List<Object> all() {
      drain(true);
      return keys;
    }
  }

  private void note(String key) {
    Transaction.running().note(new Note(topic, key, null, null));
  }

  /** Has the step run once, when the commit has found all its other reads unchanged. */
  private static void atValidation(Supplier<Cell> step) {
    elsewhere(() -> new TLong().set(1)); // or the commit would skip that
    AtomicBoolean isDue = new AtomicBoolean(true);
    Transaction.running()
        .noteAbsence(
            new Absence() {
              @Override
              Cell doubt(long readVersion, RedoLog own) {
                return isDue.getAndSet(false) ? step.get() : null;
              }

              @Override
              Cell pin() {
                return new RefCell(null);
              }
            });
  }

  @Test
  void aCommitComesBeforeOneThatOverwritesItsReadsAndFinishesFirst() {
    Keys keys = new Keys();
    keys.start();
    atomic(
        () -> {
          note("saw " + read.get());
          atValidation(
              () -> {
                elsewhere(
                    () ->
                        atomic(
                            () -> {
                              read.set(1);
                              note("wrote 1");
                            }));
                return null;
              });
        });
    assertThat(keys.all()).containsExactly("saw 0", "wrote 1");
  }

  @Test
  void aTryThatFailsLeavesNothing() {
    Keys keys = new Keys();
    keys.start();
    atomic(
        () -> {
          note("once");
          atValidation(() -> new RefCell(null));
        });
    assertThat(keys.all()).containsExactly("once");
    assertThat(keys.placeTaken()).isEqualTo(2);
  }

  @Test
  void aRecorderThatIsAddedBeforeTheVersionIsTakenGetsTheCommit() {
    Keys keys = new Keys();
    RefCell written = new RefCell(null);
    written.metadata =
        new Cell.Metadata() {
          @Override
          boolean admits(boolean adds, boolean authorized) {
            if (!topic.has(keys)) {
              elsewhere(keys::start);
            }
            return true;
          }

          @Override
          boolean admitsRead(long word) {
            return true;
          }

          @Override
          boolean isBeingChanged() {
            return false;
          }

          @Override
          boolean hasSleepers() {
            return false;
          }

          @Override
          void wakeSleepers(boolean releasesNext) {}
        };
    atomic(
        () -> {
          note("late");
          Transaction.running().write(written, "value");
        });
    assertThat(keys.all()).containsExactly("late");
  }
}
