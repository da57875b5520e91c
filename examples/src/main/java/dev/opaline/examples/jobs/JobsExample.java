package dev.opaline.examples.jobs;

import dev.opaline.examples.Arguments;
import dev.opaline.examples.Example;
import dev.opaline.examples.InputException;
import dev.opaline.examples.Workers;
import dev.opaline.stm.PostCommitException;
import dev.opaline.stm.StmException;
import dev.opaline.stm.TClock;
import dev.opaline.stm.store.TStore;
import java.io.IOException;
import java.io.PrintStream;
import java.nio.file.Path;
import java.util.Collections;
import java.util.List;
import java.util.Set;
import java.util.concurrent.ThreadLocalRandom;

/**
 * Works off a durable queue of jobs, some of which fail. Kill it at any moment, and none is lost.
 */
public final class JobsExample implements Example {
  public static final String USAGE =
      """
      DIR [--jobs N] [--workers N]

        DIR           where the queue is kept; made if need be
        --jobs N      how many jobs to submit when none is left (default: 5000)
        --workers N   how many threads work on them (default: 8)

      A job that fails is tried again at a set time, up to four times in all. Kill the program at
      any moment, and run it again.
      """;

  private static final long WORK_MILLIS = 5;

  @Override
  public void run(List<String> args, PrintStream out, PrintStream err) throws InterruptedException {
    var arguments = new Arguments(args, Set.of("--jobs", "--workers"), Set.of());
    List<String> operands = arguments.operands(1);
    if (operands.isEmpty()) {
      throw new InputException("name the folder for the queue; --help shows the usage");
    }
    int jobs = arguments.count("--jobs", 1_000_000).orElse(5_000);
    int workers = arguments.count("--workers", 1_000).orElse(8);
    try (TStore store = TStore.open(Path.of(operands.get(0)))) {
      workOff(new JobQueue(store, TClock.system()), jobs, workers, out);
    } catch (IOException | IllegalArgumentException | StmException | PostCommitException e) {
      throw new InputException("cannot keep the queue in " + operands.get(0) + ": " + e);
    }
  }

  private static void workOff(JobQueue queue, int jobs, int workers, PrintStream out)
      throws InterruptedException {
    JobQueue.Totals start = queue.audit();
    report("At the start", start, out);
    if (start.open() == 0) {
      queue.submit(jobs);
      out.printf("Submitted %,d jobs%n", jobs);
    } else {
      out.printf("%,d jobs were running, and run again%n", queue.recover());
    }
    int stride = Math.max(1, queue.audit().open() / 10);
    Workers.runAll(Collections.<Workers.Task>nCopies(workers, () -> work(queue, stride, out)));
    report("At the end", queue.audit(), out);
  }

  private static void work(JobQueue queue, int stride, PrintStream out)
      throws InterruptedException {
    for (var next = queue.take(); next.isPresent(); next = queue.take()) {
      JobQueue.Job job = next.get();
      Thread.sleep(WORK_MILLIS); // the work itself, which lies outside any block
      if (ThreadLocalRandom.current().nextInt(4) == 0) {
        queue.fail(job);
      } else {
        long done = queue.succeed(job);
        if (done % stride == 0) {
          out.printf("  done %,d%n", done);
        }
      }
    }
  }

  private static void report(String when, JobQueue.Totals totals, PrintStream out) {
    out.printf(
        "%s the books balance: %,d submitted, %,d done, %,d given up, %,d open%n",
        when, totals.submitted(), totals.done(), totals.givenUp(), totals.open());
  }
}
