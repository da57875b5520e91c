package dev.opaline.stm;

import static dev.opaline.stm.Stm.atomic;
import static dev.opaline.stm.Threads.elsewhere;
import static org.assertj.core.api.Assertions.assertThat;

import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

/** Every method of every ref type, outside a block and inside one. */
class RefsTest {
  enum Where {
    OUTSIDE,
    INSIDE;

    void run(Runnable steps) {
      if (this == INSIDE) {
        atomic(steps);
      } else {
        steps.run();
      }
    }
  }

  @ParameterizedTest
  @EnumSource
  void longs(Where where) {
    TLong ref = new TLong(Long.MAX_VALUE);
    where.run(
        () -> {
          ref.add(1);
          assertThat(ref.getAndSet(3)).isEqualTo(Long.MIN_VALUE);
          assertThat(ref.compareAndSet(4, 9)).isFalse();
          assertThat(ref.compareAndSet(3, 5)).isTrue();
          assertThat(ref.update(value -> value * 2)).isEqualTo(10);
          assertThat(ref).hasToString("TLong[10]");
        });
    assertThat(ref.get()).isEqualTo(10);
  }

  @ParameterizedTest
  @EnumSource
  void intsWrapAround(Where where) {
    TInt ref = new TInt(Integer.MAX_VALUE);
    where.run(
        () -> {
          ref.add(1);
          assertThat(ref.compareAndSet(Integer.MIN_VALUE, -3)).isTrue();
          assertThat(ref.getAndSet(4)).isEqualTo(-3);
          assertThat(ref.update(value -> -value)).isEqualTo(-4);
          assertThat(ref).hasToString("TInt[-4]");
          ref.set(8);
        });
    assertThat(ref.get()).isEqualTo(8);
  }

  @ParameterizedTest
  @EnumSource
  void doublesKeepTheirBits(Where where) {
    TDouble ref = new TDouble(-0.0);
    where.run(
        () -> {
          assertThat(ref.compareAndSet(0.0, 1)).isFalse();
          assertThat(1 / ref.getAndSet(Double.NaN)).isNegative();
          assertThat(ref.compareAndSet(Double.NaN, 0.5)).isTrue();
          ref.add(0.25);
          assertThat(ref.update(value -> value * 2)).isEqualTo(1.5);
          assertThat(ref).hasToString("TDouble[1.5]");
          ref.set(2);
        });
    assertThat(ref.get()).isEqualTo(2);
  }

  @ParameterizedTest
  @EnumSource
  void booleans(Where where) {
    TBoolean ref = new TBoolean();
    where.run(
        () -> {
          assertThat(ref.compareAndSet(true, false)).isFalse();
          assertThat(ref.compareAndSet(false, true)).isTrue();
          assertThat(ref.getAndSet(false)).isTrue();
          assertThat(ref).hasToString("TBoolean[false]");
          ref.set(true);
        });
    assertThat(ref.get()).isTrue();
  }

  @ParameterizedTest
  @EnumSource
  void referencesHoldNullToo(Where where) {
    TRef<String> ref = new TRef<>("a");
    where.run(
        () -> {
          assertThat(ref.getAndSet(null)).isEqualTo("a");
          assertThat(ref.get()).isNull();
          assertThat(ref.compareAndSet("a", "x")).isFalse();
          assertThat(ref.compareAndSet(null, "b")).isTrue();
          assertThat(ref.update(value -> value + "c")).isEqualTo("bc");
          assertThat(ref).hasToString("TRef[bc]");
        });
    assertThat(ref.get()).isEqualTo("bc");
  }

  @ParameterizedTest
  @EnumSource
  void arrays(Where where) {
    TLongArray longs = new TLongArray(new long[] {1, 2, 3});
    TArray<String> texts = new TArray<>(3, i -> "t" + i);
    where.run(
        () -> {
          longs.add(0, longs.getAndSet(1, 7));
          assertThat(longs.compareAndSet(2, 3, 4)).isTrue();
          assertThat(longs.update(2, value -> value * 2)).isEqualTo(8);
          texts.set(0, texts.getAndSet(1, null));
          assertThat(texts.compareAndSet(1, null, "x")).isTrue();
          assertThat(texts.update(2, value -> null)).isNull();
        });
    assertThat(longs.toArray()).containsExactly(3, 7, 8);
    assertThat(texts.toList()).containsExactly("t1", "x", null);
    assertThat(new TArray<String>(2).toList()).containsExactly(null, null);
  }

  @Test
  void elementsConflictOneByOne() {
    TLongArray longs = new TLongArray(2);
    TArray<String> texts = new TArray<>(2);
    Transactor.named("once")
        .withMaxAttempts(1)
        .atomic(
            () -> {
              longs.set(0, longs.get(0) + 1);
              texts.set(0, texts.get(0) + "!");
              elsewhere(() -> longs.set(1, 5));
              elsewhere(() -> texts.set(1, "other"));
            });
    assertThat(longs.toArray()).containsExactly(1, 5);
    assertThat(texts.toList()).containsExactly("null!", "other");
  }
}
