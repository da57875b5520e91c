package dev.opaline.examples.jobs;

import static dev.opaline.stm.Stm.orElse;
import static org.assertj.core.api.Assertions.assertThat;

import dev.opaline.examples.Examples;
import dev.opaline.examples.Outcome;
import dev.opaline.stm.TClock;
import dev.opaline.stm.store.TStore;
import java.io.BufferedReader;
import java.nio.file.Path;
import java.time.Duration;
import java.time.Instant;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class JobsTest {
  @TempDir Path folder;

  @Test
  void killLosesNoJobAndUndoesNoneThatWasReported() throws Exception {
    String java = Path.of(System.getProperty("java.home"), "bin", "java").toString();
    Process process =
        new ProcessBuilder(
                java,
                "-cp",
                System.getProperty("java.class.path"),
                Examples.class.getName(),
                "jobs",
                folder.toString(),
                "--jobs",
                "900",
                "--workers",
                "4")
            .start();
    try (BufferedReader out = process.inputReader()) {
      assertThat(out.lines().anyMatch(line -> line.equals("  done 90"))).isTrue();
    } finally {
      process.destroyForcibly().waitFor();
    }
    try (TStore store = TStore.open(folder)) {
      assertThat(new JobQueue(store, TClock.system()).audit().done()).isGreaterThanOrEqualTo(90);
    }
    Outcome outcome = Outcome.of("jobs", folder, "--jobs", 1, "--workers", 32);
    assertThat(outcome.out())
        .containsPattern("At the end the books balance: 90[01] submitted, .* 0 open");
  }

  @Test
  void failedJobIsTriedAgainAtItsTimeAfterARestartAndThenGivenUp() throws Exception {
    TClock clock = TClock.manual(Instant.EPOCH);
    try (TStore store = TStore.open(folder)) {
      JobQueue queue = new JobQueue(store, clock);
      queue.submit(1);
      queue.fail(queue.take().orElseThrow());
    }
    try (TStore store = TStore.open(folder)) {
      JobQueue queue = new JobQueue(store, clock);
      for (long millis : new long[] {100, 200, 400}) {
        clock.advance(Duration.ofMillis(millis - 1));
        assertThat(orElse(() -> "" + queue.take(), () -> "not yet")).isEqualTo("not yet");
        clock.advance(Duration.ofMillis(1));
        queue.fail(queue.take().orElseThrow());
      }
      assertThat(queue.take()).isEmpty();
      assertThat(queue.audit()).isEqualTo(new JobQueue.Totals(1, 0, 0, 1));
    }
  }

  @Test
  void booksThatWereTamperedWithAreReported() throws Exception {
    assertThat(Outcome.of("jobs", folder, "--jobs", 3).status()).isZero();
    try (TStore store = TStore.open(folder)) {
      store.number("doneIds", 0).add(1);
    }
    assertThat(Outcome.of("jobs", folder).err()).contains("do not balance");
  }
}
