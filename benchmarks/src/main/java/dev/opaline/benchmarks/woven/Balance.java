package dev.opaline.benchmarks.woven;

import static dev.opaline.benchmarks.report.Contender.OPALINE;

import dev.opaline.benchmarks.report.Contender;
import dev.opaline.stm.Stm;
import dev.opaline.stm.annotations.Transactional;

/** A number in an object. Each JVM meets only one kind, so the calls are inlined. */
abstract class Balance {
  abstract long get();

  abstract void set(long value);

  abstract void add(long amount);

  static Balance of(Contender contender) {
    Stm.requireWoven(Woven.class);
    return switch (contender) {
      case OPALINE -> new Woven();
      case PLAIN -> new Plain();
      default -> throw new IllegalArgumentException(contender + " has no fields");
    };
  }

  @Transactional
  static final class Woven extends Balance {
    private long value;

    @Override
    long get() {
      return value;
    }

    @Override
    void set(long value) {
      this.value = value;
    }

    @Override
    void add(long amount) {
      value += amount;
    }
  }

  static final class Plain extends Balance {
    private long value;

    @Override
    long get() {
      return value;
    }

    @Override
    void set(long value) {
      this.value = value;
    }

    @Override
    void add(long amount) {
      value += amount;
    }
  }
}
