package dev.opaline.stm.histories;

import static dev.opaline.stm.Stm.atomic;
import static dev.opaline.stm.Stm.atomicAsync;
import static dev.opaline.stm.Stm.becomeIrrevocable;
import static dev.opaline.stm.Stm.beforeCommit;
import static dev.opaline.stm.Stm.commitWith;
import static dev.opaline.stm.Stm.defer;
import static dev.opaline.stm.Stm.irrevocable;
import static dev.opaline.stm.Stm.locking;
import static dev.opaline.stm.Stm.orElse;
import static dev.opaline.stm.Stm.outside;
import static dev.opaline.stm.Stm.readOnly;
import static dev.opaline.stm.Stm.snapshot;
import static dev.opaline.stm.Stm.tryAtomic;
import static dev.opaline.stm.histories.Variables.SHARED;

import dev.opaline.stm.Access;
import dev.opaline.stm.Block;
import dev.opaline.stm.DeadlockException;
import dev.opaline.stm.Decider;
import dev.opaline.stm.Hold;
import dev.opaline.stm.Stm;
import dev.opaline.stm.TransactionInterruptedException;
import dev.opaline.stm.TransactionTimeoutException;
import dev.opaline.stm.Transactor;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Random;
import java.util.concurrent.CancellationException;
import java.util.function.Consumer;

/** One thread's calls. The seed fixes its choices, though not the schedule. */
@SuppressWarnings("ThreadPriorityCheck") // the yields only stir the schedule
final class Worker implements Runnable {
  private static final int CALLS = 60;

  /** The version is that to write to a variable of the worker's own. */
  private record Step(int variable, boolean writes, int version, boolean yields) {}

  private final Round round;
  private final Variables variables;
  private final int number;
  private final List<Way> ways;
  private final Random random;

  /** The last version that it has committed to each variable of its own. */
  private final int[] own = new int[Variables.COUNT];

  Worker(Round round, int number, List<Way> ways, long seed) {
    this.round = round;
    this.number = number;
    this.ways = ways;
    variables = round.variables;
    random = new Random(seed);
  }

  @Override
  public void run() {
    for (int i = 0; i < CALLS; i++) {
      Way way = ways.get(random.nextInt(ways.size()));
      Call call = new Call(round, way);
      try {
        if (call(way, call, chooseSteps(way))) {
          call.noteCommitted();
          for (int each = SHARED; each < own.length; each++) {
            own[each] = Math.max(own[each], call.last.wrote[each]);
          }
        }
      } catch (DeadlockException e) {
        if (!way.mayDeadlock()) {
          throw e;
        }
      } catch (TransactionInterruptedException | TransactionTimeoutException e) {
        // It is not committed.
      }
      Thread.interrupted();
    }
  }

  private List<Step> chooseSteps(Way way) {
    boolean onlyReads = way.onlyReads() || random.nextInt(5) == 0;
    List<Step> steps = new ArrayList<>();
    for (int count = way.takesOneStep() ? 1 : 2 + random.nextInt(4); steps.size() < count; ) {
      int mine = Variables.own(number, random.nextInt(Variables.KINDS_OF_OWN));
      boolean yields = random.nextInt(8) == 0;
      if (onlyReads || random.nextBoolean()) {
        int bound = random.nextBoolean() ? SHARED : Variables.COUNT;
        steps.add(new Step(random.nextInt(bound), false, 0, yields));
      } else if (way == Way.CANCELLED || (!way.takesOneStep() && random.nextBoolean())) {
        steps.add(new Step(random.nextInt(SHARED), true, 0, yields));
      } else if (steps.stream().noneMatch(step -> step.variable == mine && step.writes)) {
        steps.add(new Step(mine, true, own[mine] + 1, yields));
      }
    }
    return steps;
  }

  private void perform(Run run, List<Step> steps) {
    for (Step step : steps) {
      if (step.writes) {
        variables.write(run, step.variable, step.version);
      } else {
        variables.read(run, step.variable);
      }
      if (step.yields) {
        Thread.yield();
      }
    }
  }

  /** The steps, with something else after the first. */
  private Block<RuntimeException> around(Call call, List<Step> steps, Consumer<Run> middle) {
    return () ->
        call.attempt(
            run -> {
              perform(run, steps.subList(0, 1));
              middle.accept(run);
              perform(run, steps.subList(1, steps.size()));
            });
  }

  /** Returns whether it has committed. */
  private boolean call(Way way, Call call, List<Step> steps) {
    Block<RuntimeException> all = around(call, steps, run -> {});
    int variable = random.nextInt(SHARED);
    int chance = random.nextInt(100_000);
    switch (way) {
      case ATOMIC -> atomic(all);
      case READ_ONLY -> readOnly(all);
      case SNAPSHOT -> snapshot(all);
      case LONE -> all.execute();
      case LOCKING -> locking(all);
      case IRREVOCABLE -> irrevocable(all);
      case LATE_IRREVOCABLE -> atomic(around(call, steps, run -> becomeIrrevocable()));
      case DEFER -> atomic(around(call, steps, run -> defer(() -> round.noteApplied(run))));
      case DECIDER -> atomic(around(call, steps, run -> commitWith(deciderOf(run))));
      case OR_ELSE -> atomic(around(call, steps, run -> giveUpABranch(run, variable)));
      case UNDONE -> atomic(around(call, steps, run -> undoANestedBlock(run, variable)));
      case BEFORE_COMMIT -> atomic(() -> beforeCommit(all));
      case OUTSIDE -> atomic(around(call, steps, run -> outside(() -> readAside(variable))));
      case TRY -> {
        return tryAtomic(all).committed();
      }
      case TIMED -> Transactor.named("timed").withTimeout(Duration.ofNanos(chance)).atomic(all);
      case SECTION -> round.lock.run(all);
      case READ_SECTION -> round.lock.run(() -> all.execute()); // its class learns to keep no log
      case REAL_LOCK -> underTheRealLock(all);
      case HOLD -> underAHold(call, variable);
      case ASYNC, CANCELLED -> {
        var future = atomicAsync(round.executor, all);
        for (int i = way == Way.CANCELLED ? chance % 4 : 0; i > 0; i--) {
          Thread.yield();
        }
        if (way == Way.CANCELLED && future.cancel(true)) {
          return false;
        }
        future.join();
      }
    }
    return true;
  }

  private Decider deciderOf(Run run) {
    return new Decider() {
      @Override
      public void commit() {
        round.noteApplied(run);
      }

      @Override
      public void rollback() {}
    };
  }

  /** Writes and then leaves, so that only its reads may count. */
  private void detour(Run run, int variable, Runnable leave) {
    int before = run.wrote[variable];
    try {
      variables.write(run, variable, 0);
      leave.run();
    } finally {
      run.wrote[variable] = before;
    }
  }

  private void giveUpABranch(Run run, int variable) {
    orElse(
        () -> detour(run, variable, Stm::retry),
        () -> {
          variables.read(run, variable);
        });
  }

  private void undoANestedBlock(Run run, int variable) {
    Runnable fail =
        () -> {
          throw new CancellationException();
        };
    try {
      atomic(() -> detour(run, variable, fail));
    } catch (CancellationException e) {
      // The parent goes on.
    }
  }

  private void readAside(int variable) {
    Call inner = new Call(round, "outside");
    snapshot(() -> inner.attempt(run -> variables.read(run, variable)));
  }

  private void underTheRealLock(Block<RuntimeException> step) {
    round.lock.lock();
    try {
      step.execute();
    } finally {
      round.lock.unlock();
    }
  }

  private void underAHold(Call call, int variable) {
    Hold hold = Access.take(variables.shared.get(variable).holder());
    try (hold) {
      call.attempt(
          run -> {
            variables.read(run, variable);
            Thread.yield();
            variables.write(run, variable, 0);
          });
    }
  }
}
