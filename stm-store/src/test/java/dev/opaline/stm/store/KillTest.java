package dev.opaline.stm.store;

import static dev.opaline.stm.Threads.inParallel;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.opaline.stm.io.store.Disk;
import java.io.BufferedReader;
import java.io.IOException;
import java.nio.charset.StandardCharsets;
import java.nio.file.Path;
import java.util.Random;
import java.util.concurrent.ThreadLocalRandom;
import java.util.regex.Pattern;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** Real processes that are really killed, at any moment. */
class KillTest {
  @TempDir Path folder;

  /** Works in the folder for ever, and prints what has returned. */
  public static void main(String[] args) throws IOException {
    TStore.Option[] options =
        Boolean.parseBoolean(args[1])
            ? new TStore.Option[0]
            : new TStore.Option[] {TStore.Option.NO_SYNC};
    Books books = new Books(TStore.open(Path.of(args[0]), new Disk(true), 5_000, options));
    inParallel(
        Books.THREADS + 1,
        thread -> {
          while (!System.out.checkError()) {
            if (thread < Books.THREADS) {
              books.write(thread, ThreadLocalRandom.current());
            } else {
              books.read(ThreadLocalRandom.current());
              System.out.println(books.returned().highest());
            }
          }
        });
  }

  @ParameterizedTest
  @ValueSource(booleans = {true, false})
  void killLosesNothingThatHasReturnedAndLeavesNoLock(boolean syncs) throws Exception {
    Random random = new Random(1);
    for (int kill = 0; kill < Integer.getInteger("kills", 3); kill++) {
      Books.Returned returned = runAndKill(syncs, 1 + random.nextInt(400));
      try (TStore store = TStore.open(folder)) {
        new Books(store).check(returned);
      }
    }
  }

  private Books.Returned runAndKill(boolean syncs, int commits) throws Exception {
    Process child =
        new ProcessBuilder(
                Path.of(System.getProperty("java.home"), "bin", "java").toString(),
                "-XX:TieredStopAtLevel=1",
                "-cp",
                System.getProperty("java.class.path"),
                KillTest.class.getName(),
                "" + folder,
                "" + syncs)
            .redirectError(ProcessBuilder.Redirect.INHERIT)
            .start();
    try (BufferedReader lines = child.inputReader(StandardCharsets.UTF_8)) {
      Books.Returned returned = parse(lines.readLine());
      assertThatThrownBy(() -> TStore.open(folder)).hasMessageContaining("another process");
      long last =
          Math.max(returned.highest().get(0), parse(lines.readLine()).highest().get(0)) + commits;
      while (returned.highest().get(0) < last) {
        returned = parse(lines.readLine());
      }
      child.toHandle().destroyForcibly(); // which leaves the pipe open
      for (String line = lines.readLine();
          line != null && line.endsWith("]");
          line = lines.readLine()) {
        returned = parse(line);
      }
      return returned;
    } finally {
      child.destroyForcibly().waitFor();
    }
  }

  private static Books.Returned parse(String line) {
    return new Books.Returned(
        Pattern.compile("\\d+")
            .matcher(line)
            .results()
            .map(each -> Long.valueOf(each.group()))
            .toList());
  }
}
