package dev.opaline.stm.sync;

import static dev.opaline.stm.Stm.abort;
import static dev.opaline.stm.Stm.atomic;
import static dev.opaline.stm.Stm.locking;
import static dev.opaline.stm.Stm.orElse;
import static dev.opaline.stm.Stm.snapshot;
import static dev.opaline.stm.Stm.subtask;
import static dev.opaline.stm.Stm.tryAtomic;
import static dev.opaline.stm.Threads.elsewhere;
import static dev.opaline.stm.Threads.pass;
import static dev.opaline.stm.Threads.spawn;
import static dev.opaline.stm.Threads.untilTrue;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIllegalArgumentException;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.opaline.stm.Access;
import dev.opaline.stm.Block;
import dev.opaline.stm.Hold;
import dev.opaline.stm.OwnershipException;
import dev.opaline.stm.TLong;
import dev.opaline.stm.TRef;
import dev.opaline.stm.Threads;
import dev.opaline.stm.collections.TDeque;
import dev.opaline.stm.collections.TList;
import dev.opaline.stm.collections.TMap;
import dev.opaline.stm.collections.TPriorityQueue;
import dev.opaline.stm.collections.TQueue;
import dev.opaline.stm.collections.TSet;
import dev.opaline.stm.collections.TSortedMap;
import dev.opaline.stm.collections.TSortedSet;
import java.io.Closeable;
import java.io.IOException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Collection;
import java.util.Collections;
import java.util.HashSet;
import java.util.IdentityHashMap;
import java.util.List;
import java.util.Map;
import java.util.Queue;
import java.util.Set;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.locks.LockSupport;
import java.util.stream.Stream;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.MethodSource;

class ChannelTest {
  private final TLong x = new TLong(1);

  private static void refused(Block<?> access) {
    assertThatThrownBy(access::execute).isInstanceOf(OwnershipException.class);
  }

  @Test
  @SuppressWarnings("ReturnValueIgnored") // what counts is whether the access is allowed
  void movingTakesTheWholeGraphFromTheSenderAndGivesItToTheReceiver() {
    TMap<String, TLong> map = new TMap<>(Map.of("x", x));
    Channel<List<Object>> channel = Channel.moving();
    atomic(
        () -> {
          x.set(2);
          channel.send(List.of(map, channel));
          refused(x::get);
          refused(() -> map.put("y", x));
        });
    List<Block<?>> accesses =
        List.of(x::get, () -> x.add(1), map::size, () -> map.get("x"), map::clear);
    accesses.forEach(ChannelTest::refused);
    elsewhere(
        () -> {
          accesses.forEach(ChannelTest::refused);
          atomic(
              () -> {
                channel.receive();
                map.get("x").add(1);
              });
          elsewhere(() -> accesses.forEach(ChannelTest::refused));
          Access.shareGraph(map);
        });
    assertThat(map.get("x").get()).isEqualTo(3);
  }

  @Test
  void exclusiveWriteLeavesTheSenderReadingAndReadOnlyLeavesItWriting() {
    Channel<TLong> writers = Channel.exclusiveWrite();
    Channel<TLong> readers = Channel.readOnly();
    readers.send(x);
    x.set(2);
    elsewhere(
        () -> {
          assertThat(readers.receive().get()).isEqualTo(2);
          refused(() -> x.set(0));
          refused(() -> writers.send(x));
          readers.send(x);
        });
    x.set(3);
    writers.send(x);
    refused(() -> x.set(0));
    elsewhere(() -> writers.receive().add(1));
    refused(() -> x.add(1));
    assertThat(x.get()).isEqualTo(4);
    assertThatIllegalArgumentException().isThrownBy(() -> Channel.readOnly().send("plain"));
  }

  static Stream<Collection<Integer>> collections() {
    List<Integer> some = List.of(1, 2, 3);
    return Stream.of(
        new TSet<>(some),
        new TSortedSet<>(some),
        new TList<>(some),
        new TQueue<>(some),
        new TDeque<>(some),
        new TPriorityQueue<>(some));
  }

  @ParameterizedTest
  @MethodSource("collections")
  @SuppressWarnings("ReturnValueIgnored") // what counts is whether the access is allowed
  void anOwnerOrAHoldCoversAllOfACollection(Collection<Integer> collection) {
    List<Block<RuntimeException>> reads =
        List.of(
            collection::size,
            collection::isEmpty,
            () -> collection.contains(2),
            collection::toArray);
    List<Block<RuntimeException>> writes =
        List.of(() -> collection.add(4), () -> collection.remove(1), collection::clear);
    Access.own(collection);
    elsewhere(() -> Stream.concat(reads.stream(), writes.stream()).forEach(ChannelTest::refused));
    Channel.readOnly().send(collection);
    elsewhere(
        () -> {
          reads.forEach(Block::run);
          writes.forEach(ChannelTest::refused);
          writes.forEach(write -> refused(() -> locking(write)));
        });
    Access.share(collection);
    assertThat(Access.copyGraph(collection))
        .isExactlyInstanceOf(collection.getClass())
        .containsExactly(1, 2, 3);
    Hold hold = Access.take(collection);
    var waiting =
        Stream.concat(reads.stream(), writes.stream())
            .map(access -> spawn(access).parked())
            .toList();
    assertThat(collection.add(5)).isTrue();
    assertThat(elsewhere(() -> snapshot(() -> collection.size()))).isEqualTo(4);
    hold.release();
    waiting.forEach(Threads.Task::join);
  }

  @Test
  @Tag("optimistic")
  void aBlockThatHasPassedACollectionsRootCannotCommitIntoAHold() {
    Map<Integer, Integer> map = new TMap<>();
    CountDownLatch held = new CountDownLatch(1);
    var writer =
        spawn(
                () ->
                    atomic(
                        () -> {
                          map.put(1, 1);
                          x.get();
                          pass(held);
                        }))
            .parked();
    Hold hold = Access.take(map);
    held.countDown();
    untilTrue(
        () ->
            writer.future().isDone()
                || String.valueOf(LockSupport.getBlocker(writer.thread())).contains("CellQueue"));
    assertThat(map).isEmpty();
    hold.release();
    writer.join();
    assertThat(map).hasSize(1);
  }

  @Test
  void aSendThatIsRefusedOrUndoneChangesNoPermission() {
    TLong foreign = new TLong();
    elsewhere(() -> Access.own(foreign));
    Channel<Object> channel = Channel.moving();
    atomic(() -> refused(() -> channel.send(List.of(x, foreign))));
    tryAtomic(
        () -> {
          channel.send(x);
          abort(1);
        });
    channel.close();
    assertThatThrownBy(() -> channel.send(x)).isInstanceOf(ChannelClosedException.class);
    assertThat(elsewhere(() -> x.getAndSet(2)) + channel.size()).isOne();
  }

  @Test
  void receivingWaitsComposesAndDrainsAClosedChannel() {
    Channel<String> first = Channel.moving();
    Channel<String> second = Channel.copying();
    var chooser = spawn(() -> orElse(first::receive, second::receive)).parked();
    second.send("a");
    assertThat(chooser.join()).isEqualTo("a");
    assertThat(first.tryReceive(Duration.ofMillis(1))).isNull();
    var waiter = spawn(first::receive).parked();
    first.close();
    assertThatThrownBy(waiter::join).isInstanceOf(ChannelClosedException.class);
    second.send("b");
    second.close();
    assertThat(second.receive()).isEqualTo("b");
    assertThatThrownBy(second::receive).isInstanceOf(ChannelClosedException.class);
  }

  record Tagged(List<String> tags, TLong weight, TRef<Object> next) {
    Tagged {
      tags = List.copyOf(tags);
    }
  }

  static final class Key {
    final int id;
    final Set<Key> peers = new HashSet<>();

    Key(int id) {
      this.id = id;
    }

    @Override
    public boolean equals(Object other) {
      return other instanceof Key key && key.id == id;
    }

    @Override
    public int hashCode() {
      return id;
    }
  }

  @Test
  void aCopyKeepsCyclesAndSharingAndBelongsToItsReceiver() {
    Key key = new Key(7);
    key.peers.add(key);
    Tagged original = new Tagged(List.of("a"), x, new TRef<>());
    original.next.set(new Object[] {original, x, key, new TSortedMap<>(Map.of(1, x))});
    Channel<Tagged> channel = Channel.copying();
    channel.send(original);
    x.set(2);
    Tagged received =
        elsewhere(
            () -> {
              Tagged copy = channel.receive();
              Object[] parts = (Object[]) copy.next.get();
              assertThat(parts[0]).isSameAs(copy);
              assertThat(parts[1]).isSameAs(copy.weight).isSameAs(((Map<?, ?>) parts[3]).get(1));
              assertThat(((Key) parts[2]).peers.contains(key) && parts[2] != key).isTrue();
              assertThat(copy.tags + " " + copy.weight.get()).isEqualTo("[a] 1");
              return copy;
            });
    refused(received.weight::get);
  }

  @Test
  void whatCannotBeCopiedIsRefused() {
    assertThatIllegalArgumentException()
        .isThrownBy(() -> Channel.<TLong>copying(same -> same).send(x))
        .withMessageContaining("shares");
    assertThatIllegalArgumentException()
        .isThrownBy(() -> Access.copyGraph(new TMap<>().keySet()))
        .withMessageContaining("view");
    Set<List<Integer>> twins = Collections.newSetFromMap(new IdentityHashMap<>());
    twins.addAll(List.of(new ArrayList<>(), new ArrayList<>()));
    assertThatIllegalArgumentException()
        .isThrownBy(() -> Access.copyGraph(twins))
        .withMessageContaining("equal");
    record Defensive(List<Object> items) {
      Defensive {
        items = new ArrayList<>(items);
      }
    }
    Defensive cyclic = new Defensive(List.of());
    cyclic.items.add(cyclic);
    assertThatIllegalArgumentException()
        .isThrownBy(() -> Access.copyGraph(cyclic))
        .withMessageContaining("leads back");
    assertThat(x.get()).isOne();
  }

  @Test
  @Tag("slow")
  void aRingOfAMillionNodesIsCopiedMovedAndHeld() {
    TRef<Object> last = new TRef<>();
    TRef<Object> first = last;
    for (int i = 1; i < 1_000_000; i++) {
      first = new TRef<>(first);
    }
    last.set(first);
    Channel<TRef<Object>> channel = Channel.moving();
    channel.send(Access.copyGraph(first));
    TRef<Object> copy = channel.receive();
    Access.takeGraph(copy).release();
    int length = 1;
    for (Object at = copy.get(); at != copy; at = ((TRef<?>) at).get()) {
      length++;
    }
    assertThat(length).isEqualTo(1_000_000);
    assertThatThrownBy(() -> elsewhere(copy::get)).isInstanceOf(OwnershipException.class);
  }

  @Test
  void aSubtaskNeverPartsAMessageFromItsPermission() {
    Channel<TLong> channel = Channel.moving();
    for (Runnable touch : List.<Runnable>of(channel::size, x::get)) {
      Block<IOException> task =
          () -> {
            touch.run();
            subtask(() -> channel.send(x));
            throw new IOException();
          };
      assertThatThrownBy(() -> locking(task)).isInstanceOf(IOException.class);
      assertThat(channel.size() + x.get()).isOne();
    }
    locking(
        () -> {
          x.set(2);
          subtask(() -> channel.send(x));
        });
    assertThat(elsewhere(() -> channel.receive().get())).isEqualTo(2);
  }

  @Test
  void aHolderChangesItsCollectionWhileATaskWaitsToDoSo() {
    Queue<Integer> queue = new TQueue<>();
    Hold hold = Access.take(queue);
    var task = spawn(() -> locking(() -> queue.add(2))).parked();
    locking(() -> queue.add(1));
    hold.release();
    task.join();
    assertThat(queue).containsExactly(1, 2);
  }

  record Session(TLong balance, Object none) implements Closeable {
    private static final Object[] NONE = {};

    @Override
    public void close() {}
  }

  @Test
  void anApplicationsResourceMovesAndASharedEmptyArrayDoesNot() {
    Channel<Session> channel = Channel.moving();
    channel.send(new Session(x, Session.NONE));
    channel.send(new Session(new TLong(), Session.NONE));
    refused(x::get);
  }

  @Test
  void aLongChainOfRecordsThatPointBackIsCopiedEvenInASnapshot() {
    record Link(Object owner, TRef<Link> next) {}
    TList<Link> owner = new TList<>();
    Link head = null;
    for (int i = 0; i < 100_000; i++) {
      head = new Link(owner, new TRef<>(head));
    }
    owner.add(head);
    assertThat(
            snapshot(
                () -> {
                  TList<Link> copy = Access.copyGraph(owner);
                  assertThat(copy.get(0).next.get().owner).isSameAs(copy);
                  return copy;
                }))
        .isNotSameAs(owner);
  }
}
