package dev.opaline.stm;

import static dev.opaline.stm.Stm.abort;
import static dev.opaline.stm.Stm.atomic;
import static dev.opaline.stm.Stm.await;
import static dev.opaline.stm.Stm.becomeIrrevocable;
import static dev.opaline.stm.Stm.irrevocable;
import static dev.opaline.stm.Threads.elsewhere;
import static dev.opaline.stm.Threads.isParked;
import static dev.opaline.stm.Threads.spawn;
import static dev.opaline.stm.Threads.untilTrue;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIllegalArgumentException;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.opaline.stm.Threads.Pause;
import dev.opaline.stm.Threads.Task;
import java.io.IOException;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.concurrent.locks.LockSupport;
import java.util.stream.Stream;
import jdk.jfr.Recording;
import jdk.jfr.consumer.RecordedEvent;
import jdk.jfr.consumer.RecordingFile;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class DiagnosticsTest {
  private final TLong hot = new TLong(5).named("hot");
  private final Transactor pay = Transactor.named("pay");

  @TempDir Path folder;

  @Test
  void namesShowInToString() {
    assertThat(
            Stream.of(
                    hot,
                    new TInt(1).named("i"),
                    new TDouble(1).named("d"),
                    new TBoolean().named("b"),
                    new TRef<>("x").named("r"),
                    new TCounter(2).named("c"),
                    new TArray<String>(1).named("a"),
                    new TLongArray(2).named("l"),
                    new ElidedLock().named("e"))
                .map(Object::toString))
        .containsExactly(
            "hot=TLong[5]",
            "i=TInt[1]",
            "d=TDouble[1.0]",
            "b=TBoolean[false]",
            "r=TRef[x]",
            "c=TCounter[2]",
            "a=TArray[length=1]",
            "l=TLongArray[length=2]",
            "e=ElidedLock[unlocked]");
    assertThatIllegalArgumentException().isThrownBy(() -> hot.named(null));
  }

  @Test
  @Tag("optimistic")
  void namesOutliveCapturesAndShowInConflicts() {
    TLongArray seats = new TLongArray(4).named("seats");
    irrevocable(() -> hot.add(1));
    assertThatThrownBy(
            () ->
                pay.withMaxAttempts(1)
                    .atomic(
                        () -> {
                          hot.set(hot.get() + seats.get(3));
                          elsewhere(() -> hot.add(1));
                          elsewhere(() -> seats.add(3, 1));
                        }))
        .hasMessageEndingWith("in conflict: hot, seats[3]");
  }

  /** The library's events while {@code work} runs, as "type transactor object reason". */
  private List<String> record(Runnable work) throws IOException {
    Path file = folder.resolve("events.jfr");
    try (Recording recording = new Recording()) {
      recording.start();
      work.run();
      recording.dump(file);
    }
    List<String> lines = new ArrayList<>();
    for (RecordedEvent event : RecordingFile.readAllEvents(file)) {
      String type = event.getEventType().getName();
      if (type.startsWith("dev.opaline.")) {
        assertThat(event.getStackTrace().getFrames())
            .anyMatch(frame -> frame.getMethod().getType().getName().equals(getClass().getName()));
        lines.add(
            String.join(
                " ",
                type.substring("dev.opaline.".length()),
                event.getString("transactor"),
                event.getString("object"),
                event.getString("reason")));
      }
    }
    return lines;
  }

  @Test
  @Tag("optimistic")
  void recordsConflictsAndEscalations() throws IOException {
    AtomicInteger runs = new AtomicInteger();
    Runnable block =
        () -> {
          hot.set(hot.get() + 1);
          if (runs.incrementAndGet() <= Interference.UNTIL_CAPTURING) {
            elsewhere(() -> hot.add(1));
          }
        };
    assertThat(record(() -> pay.atomic(block)))
        .hasSize(Interference.UNTIL_CAPTURING + 1)
        .containsOnly("Conflict pay hot changed", "Escalation pay hot capturing");
  }

  @Test
  void recordsWaitsIrrevocableRunsAndFallbacks() throws IOException {
    Runnable work =
        () -> {
          var sleeper = spawn(() -> pay.atomic(() -> await(hot.get() > 5))).parked();
          Pause pause = new Pause();
          pause.start(
              () ->
                  Transactor.named("print")
                      .atomic(
                          () -> {
                            becomeIrrevocable();
                            hot.add(1);
                            pause.here();
                          }));
          var writer = spawn(() -> pay.atomic(() -> hot.add(1))).parked();
          pause.finish();
          sleeper.join();
          writer.join();
          new ElidedLock().named("books").run(() -> abort(1));
        };
    assertThat(record(work))
        .containsOnly(
            "Wait pay hot retry",
            "Wait pay hot captured",
            "Irrevocable print hot completed",
            "ElisionFallback null books EXPLICIT");
  }

  @Test
  void aParkedThreadsBlockerNamesWhatItWaitsFor() {
    var sleeper = spawn(() -> atomic(() -> await(hot.get() > 5))).parked();
    Hold hold = Access.take(hot);
    var writer = spawn(() -> hot.add(1)).parked();
    assertThat(LockSupport.getBlocker(sleeper.thread())).hasToString("RetrySet[a change to hot]");
    assertThat(LockSupport.getBlocker(writer.thread()))
        .hasToString("CellQueue[the release of hot]");
    hold.release();
    writer.join();
    sleeper.join();
  }

  @Test
  void recordsAWaitThatHasNotEnded() throws IOException {
    List<Task<?>> waiting = new ArrayList<>();
    List<String> events =
        record(
            () -> {
              waiting.add(spawn(() -> pay.atomic(() -> await(hot.get() > 5))));
              // It parks with a time limit until it has recorded the event.
              untilTrue(
                  () ->
                      waiting.get(0).thread().getState() == Thread.State.WAITING
                          && isParked(waiting.get(0).thread()));
            });
    hot.add(1);
    waiting.get(0).join();
    assertThat(events).containsExactly("LongWait pay hot retry");
  }

  /** Takes every path that has an event. */
  public static final class Unrecorded {
    public static void main(String[] args) {
      Interference.capturing(() -> {});
      new ElidedLock().run(Stm::becomeIrrevocable);
      System.out.println("done");
    }

    private Unrecorded() {}
  }

  @Test
  void loadsNoEventClassUnlessTheRecorderIsStarted() throws Exception {
    assertThat(ChildJvm.run(Unrecorded.class, "-verbose:class"))
        .contains("engine.Events ")
        .doesNotContain("Events$Base");
  }

  @Test
  void worksInARuntimeWithoutTheRecorder() throws Exception {
    assertThat(ChildJvm.run(Unrecorded.class, "--limit-modules", "java.base")).isEqualTo("done");
  }

  @Test
  @Tag("optimistic")
  void transactorsOfOneNameShareTheirCounts() {
    TLong hot = new TLong();
    Stats before = Transactor.named("counted").stats();
    Transactor.named("counted").locking(() -> hot.add(1));
    Transactor.named("counted")
        .atomic(
            () -> {
              hot.set(hot.get() + 1);
              if (hot.get() < 10) {
                elsewhere(() -> hot.add(1));
              }
            });
    assertThatThrownBy(
            () ->
                Transactor.named("counted")
                    .withTimeout(Duration.ZERO)
                    .atomic(() -> await(hot.get() < 0)))
        .isInstanceOf(TransactionTimeoutException.class);
    Transactor.named("another").atomic(() -> hot.add(1));

    assertThat(Transactor.named("counted").stats().minus(before))
        .hasToString("Stats[commits=2, conflicts=8, waits=1, escalations=1]");
  }
}
