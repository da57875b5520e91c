package dev.opaline.stm;

import static dev.opaline.stm.Stm.abort;
import static dev.opaline.stm.Stm.atomic;
import static dev.opaline.stm.Stm.defer;
import static dev.opaline.stm.Stm.locking;
import static dev.opaline.stm.Stm.snapshot;
import static dev.opaline.stm.Stm.subtask;
import static dev.opaline.stm.Stm.tryAtomic;
import static dev.opaline.stm.Threads.elsewhere;
import static dev.opaline.stm.Threads.spawn;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.util.List;
import java.util.concurrent.atomic.AtomicBoolean;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;

class OwnershipTest {
  private final TLong x = new TLong(1).named("x");

  private static void refusedElsewhere(Block<?> access) {
    assertThatThrownBy(() -> elsewhere(access)).isInstanceOf(OwnershipException.class);
  }

  @Test
  void everyAccessByAnotherThreadIsRefusedUntilTheOwnerShares() {
    TRef<String> ref = new TRef<>("a");
    TLongArray array = new TLongArray(2);
    TCounter counter = new TCounter();
    List<Object> all = List.of(x, ref, array, counter);
    List<Block<RuntimeException>> accesses =
        List.of(
            x::get,
            () -> x.set(2),
            () -> x.add(1),
            ref::get,
            () -> ref.set("b"),
            () -> array.add(1, 1),
            array::toArray,
            () -> counter.add(1),
            counter::sum);
    all.forEach(Access::own);
    for (Block<RuntimeException> access : accesses) {
      access.run();
      atomic(access);
      refusedElsewhere(access);
      refusedElsewhere(() -> atomic(access));
      refusedElsewhere(() -> locking(access));
    }
    List.<Block<?>>of(
            () -> snapshot(() -> x.get()),
            () -> Access.own(x),
            () -> Access.share(x),
            () -> Access.take(x),
            () -> Access.copyGraph(all))
        .forEach(OwnershipTest::refusedElsewhere);
    assertThatThrownBy(() -> elsewhere(() -> x.get()))
        .hasMessageContaining(
            "may not read x: thread '" + Thread.currentThread().getName() + "' owns it");
    assertThat(elsewhere(x::toString)).isEqualTo("x=TLong[owned elsewhere]");
    Access.shareGraph(all);
    accesses.forEach(Threads::elsewhere);
    assertThat(ref.get() + counter.sum()).isEqualTo("b3");
  }

  @Test
  void ownershipIsPartOfTheBlock() {
    tryAtomic(
        () -> {
          Access.own(x);
          abort(1);
        });
    atomic(
        () -> {
          x.add(1);
          tryAtomic(
              () -> {
                Access.own(x);
                abort(1);
              });
        });
    assertThat(elsewhere(() -> x.get())).isEqualTo(2);
    locking(
        () -> {
          x.add(1);
          subtask(() -> Access.own(x));
        });
    refusedElsewhere(x::get);
    assertThat(x.get()).isEqualTo(3);
  }

  @Test
  @Tag("optimistic")
  void aWriteThatReadNothingCannotCommitPastANewOwner() {
    for (boolean deferring : new boolean[] {false, true}) {
      TLong target = new TLong();
      AtomicBoolean first = new AtomicBoolean(true);
      assertThatThrownBy(
              () ->
                  atomic(
                      () -> {
                        target.add(1);
                        if (first.getAndSet(false)) {
                          elsewhere(() -> Access.own(target));
                        }
                        if (deferring) {
                          defer(() -> {});
                        }
                      }))
          .isInstanceOf(OwnershipException.class);
    }
  }

  @Test
  void aRefusalIsAReadThatRetryWaitsOn() {
    Access.own(x);
    var waiter =
        spawn(
                () ->
                    atomic(
                        () -> {
                          try {
                            return x.get();
                          } catch (OwnershipException e) {
                            return Stm.<Long>retry();
                          }
                        }))
            .parked();
    Access.share(x);
    assertThat(waiter.join()).isOne();
  }

  @Test
  void aSnapshotGoesByTheOwnersOfItsOwnTime() {
    assertThat(
            snapshot(
                () -> {
                  elsewhere(
                      () -> {
                        Access.own(x);
                        x.set(2);
                      });
                  return x.get();
                }))
        .isOne();
    TLong secret = new TLong();
    Threads.Pause owner = new Threads.Pause();
    owner.start(
        () -> {
          Access.own(secret);
          owner.here();
          Access.share(secret);
        });
    assertThatThrownBy(
            () ->
                snapshot(
                    () -> {
                      owner.finish();
                      return secret.get();
                    }))
        .isInstanceOf(OwnershipException.class);
  }
}
