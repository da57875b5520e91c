package dev.opaline.stm;

import static dev.opaline.stm.Stm.atomic;
import static dev.opaline.stm.Stm.await;
import static dev.opaline.stm.Threads.spawn;
import static org.assertj.core.api.Assertions.assertThat;

import dev.opaline.stm.engine.Transaction;
import java.lang.management.ManagementFactory;
import java.lang.ref.WeakReference;
import java.util.ArrayList;
import java.util.List;
import java.util.function.Supplier;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.openjdk.jol.info.GraphLayout;

class FootprintTest {
  @Test
  void refTakesAtMost32Bytes() throws Exception {
    assertThat(Long.parseLong(ChildJvm.run(Sizes.class).lines().reduce((x, y) -> y).orElseThrow()))
        .isBetween(16L, 32L);
  }

  /** In a child, because JOL needs {@code Unsafe}, which the tests may be denied. */
  static final class Sizes {
    public static void main(String[] args) {
      TLong ref = new TLong();
      var sleeper = spawn(() -> atomic(() -> await(ref.get() > 0))).parked();
      ref.set(1);
      sleeper.join();
      System.out.println(GraphLayout.parseInstance(ref).totalSize());
    }
  }

  @Test
  @Tag("slow")
  void aBlockAllocatesAFewBytesOnAverageEvenWithoutTheCompilersHelp() throws Exception {
    assertThat(Long.parseLong(ChildJvm.run(Allocation.class, "-Xint"))).isLessThan(3);
  }

  static final class Allocation {
    /** Enough for the thread to renew its logs in a round. */
    private static final int CALLS = 6_000;

    public static void main(String[] args) {
      TLongArray longs = new TLongArray(100);
      TDouble real = new TDouble();
      TInt count = new TInt();
      Runnable inner = () -> count.add(1);
      Runnable block =
          () -> {
            for (int i = 0; i < longs.length(); i++) {
              longs.set(i, longs.get(i) + 1);
            }
            real.add(count.getAndSet(1));
            atomic(inner);
          };
      Transactor named = Transactor.named("named").withMaxAttempts(5);
      var threads = (com.sun.management.ThreadMXBean) ManagementFactory.getThreadMXBean();
      long bytes = 0;
      for (int round = 0; round < 2; round++) {
        long before = threads.getCurrentThreadAllocatedBytes();
        for (int i = 0; i < CALLS; i++) {
          atomic(block);
          named.atomic(block);
          count.set(count.get() + 1);
        }
        bytes = threads.getCurrentThreadAllocatedBytes() - before;
      }
      System.out.println(bytes / (2 * CALLS));
    }
  }

  @Test
  void aWarmBlockNeedsNoMemoryAfterItsLogsWereRenewed() throws Exception {
    assertThat(ChildJvm.run(AfterRenewal.class, "-Xint")).isEqualTo("0");
  }

  /** On a full heap, that block may be the one that frees memory. */
  static final class AfterRenewal {
    public static void main(String[] args) {
      TLongArray longs = new TLongArray(40);
      Runnable inner = () -> longs.set(0, 1);
      Runnable block =
          () -> {
            for (int i = 0; i < longs.length(); i++) {
              longs.set(i, longs.get(i) + 1);
            }
            atomic(inner);
          };
      var threads = (com.sun.management.ThreadMXBean) ManagementFactory.getThreadMXBean();
      atomic(block);
      atomic(block);
      Transaction first = atomic(() -> Transaction.running());
      while (atomic(() -> Transaction.running()) == first) {}
      threads.getCurrentThreadAllocatedBytes();
      long before = threads.getCurrentThreadAllocatedBytes();
      atomic(block);
      System.out.println(threads.getCurrentThreadAllocatedBytes() - before);
    }
  }

  @Test
  void finishedTransactionKeepsNoUserObjectAlive() {
    TRef<Object> ref = new TRef<>(new Object());
    List<WeakReference<Object>> watched = new ArrayList<>();
    watched.add(new WeakReference<>(ref.get()));
    Supplier<Object> fresh =
        () -> {
          TRef<Object> made = new TRef<>();
          made.set(made.get());
          watched.add(new WeakReference<>(made));
          return made;
        };
    Runnable block =
        () -> {
          ref.getAndSet(fresh.get());
          atomic(() -> ref.set(fresh.get()));
          NestingTest.undone(() -> ref.set(fresh.get()));
          new TLocal<>().set(fresh.get());
          ref.set(null);
        };
    atomic(block);
    Interference.capturing(block);
    NestingTest.undone(block);
    watched.forEach(Threads::untilCollected);
  }

  @Test
  void largeTransactionsLeaveNoLargeLog() throws Exception {
    assertThat(ChildJvm.run(Large.class, "-Xmx400m")).isEqualTo("clean");
  }

  static final class Large {
    public static void main(String[] args) {
      TLongArray cells = new TLongArray(1_000_000);
      assertThat(cells.get(1)).isZero(); // loads AssertJ, which takes megabytes
      long before = usedHeap();
      Runnable raise =
          () -> IntStream.range(0, 1_000_000).forEach(i -> cells.update(i, v -> v + i));
      atomic(
          () -> {
            raise.run();
            NestingTest.undone(raise);
          });
      // Listed one by one, these reads would not fit into the heap.
      assertThat(atomic(() -> IntStream.range(0, 120_000_000).mapToLong(i -> cells.get(1)).sum()))
          .isEqualTo(120_000_000);
      assertThat(usedHeap() - before).isLessThan(1_000_000);
      assertThat(cells.get(999_999)).isEqualTo(999_999);
      System.out.println("clean");
    }

    private static long usedHeap() {
      System.gc();
      return ManagementFactory.getMemoryMXBean().getHeapMemoryUsage().getUsed();
    }
  }
}
