package dev.opaline.stm.histories;

import dev.opaline.stm.TArray;
import dev.opaline.stm.TCounter;
import dev.opaline.stm.TLong;
import dev.opaline.stm.TRef;
import dev.opaline.stm.collections.TMap;
import dev.opaline.stm.collections.TSortedMap;
import dev.opaline.stm.histories.Register.Version;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.Stream;

/**
 * The state of one round. Each variable counts its versions, so a read names the write that it saw.
 * All workers change the first {@link #SHARED}. Then each has four of its own, which it writes
 * without a read: a number, a ref, and some bits in each of two sums.
 */
final class Variables {
  static final int WORKERS = 6;
  static final int SHARED = 8;
  static final int KINDS_OF_OWN = 4;
  static final int COUNT = SHARED + KINDS_OF_OWN * WORKERS;

  private static final int BITS = 10;

  private final TMap<Integer, Version> map = new TMap<>();
  final List<Register> shared =
      List.of(
          Register.in(new TRef<>()),
          Register.in(new TRef<Version>().named("named")),
          Register.in(new TArray<>(1)),
          Register.in(map, 0),
          Register.in(map, 1),
          Register.movingAmongKeys(new TMap<>()),
          Register.movingAmongKeys(new TSortedMap<>()),
          Register.inAKey());

  private final List<TLong> numbers = Stream.generate(TLong::new).limit(WORKERS).toList();
  private final List<TRef<Integer>> refs =
      Stream.generate(() -> new TRef<>(0)).limit(WORKERS).toList();
  private final TCounter counter = new TCounter();
  private final TLong packed = new TLong();

  static int own(int worker, int kind) {
    return SHARED + WORKERS * kind + worker;
  }

  Object[] objects() {
    List<Object> all = new ArrayList<>(List.of(counter, packed));
    shared.forEach(register -> all.add(register.holder()));
    all.addAll(numbers);
    all.addAll(refs);
    return all.toArray();
  }

  int read(Run run, int variable) {
    if (variable < SHARED) {
      Version version = shared.get(variable).reader().get();
      if (version != null && version.by() != null && version.by() != run) {
        run.sources.add(version.by());
      }
      return saw(run, variable, version == null ? 0 : version.n());
    }
    int kind = (variable - SHARED) / WORKERS;
    int worker = (variable - SHARED) % WORKERS;
    if (kind < 2) {
      return saw(
          run, variable, kind == 0 ? (int) numbers.get(worker).get() : refs.get(worker).get());
    }
    long sum = kind == 2 ? counter.sum() : packed.get();
    for (int each = 0; each < WORKERS; each++) {
      saw(run, own(each, kind), (int) (sum >> (BITS * each)) & ((1 << BITS) - 1));
    }
    return run.read[variable];
  }

  private static int saw(Run run, int variable, int version) {
    int expected = run.wrote[variable] > 0 ? run.wrote[variable] : run.read[variable];
    if (expected >= 0 && expected != version) {
      throw new AssertionError("Variable " + variable + " turned into " + version + " in " + run);
    }
    if (run.wrote[variable] == 0) {
      run.read[variable] = version;
    }
    return version;
  }

  /** Writes the next version, which for a worker's own variable the caller knows. */
  void write(Run run, int variable, int ownNext) {
    int next = variable < SHARED ? read(run, variable) + 1 : ownNext;
    int worker = (variable - SHARED) % WORKERS;
    switch (variable < SHARED ? -1 : (variable - SHARED) / WORKERS) {
      case -1 -> shared.get(variable).writer().accept(new Version(run, next));
      case 0 -> {
        if (next % 2 == 0) {
          numbers.get(worker).set(next);
        } else {
          numbers.get(worker).add(1);
        }
      }
      case 1 -> refs.get(worker).set(next);
      case 2 -> counter.add(1L << (BITS * worker));
      default -> packed.add(1L << (BITS * worker));
    }
    run.wrote[variable] = next;
  }
}
