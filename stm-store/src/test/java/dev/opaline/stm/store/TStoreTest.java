package dev.opaline.stm.store;

import static dev.opaline.stm.Stm.atomic;
import static dev.opaline.stm.Threads.elsewhere;
import static dev.opaline.stm.Threads.inParallel;
import static dev.opaline.stm.Threads.spawn;
import static dev.opaline.stm.Threads.untilTrue;
import static dev.opaline.stm.Threads.whileRepeating;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.assertj.core.api.Assertions.entry;

import dev.opaline.stm.Access;
import dev.opaline.stm.Block;
import dev.opaline.stm.Hold;
import dev.opaline.stm.TLong;
import dev.opaline.stm.TRef;
import dev.opaline.stm.Threads;
import dev.opaline.stm.collections.TMap;
import dev.opaline.stm.collections.TQueue;
import dev.opaline.stm.collections.TSet;
import dev.opaline.stm.collections.TSortedMap;
import dev.opaline.stm.io.TFileSystem;
import dev.opaline.stm.jdbc.TDataSource;
import dev.opaline.stm.sync.Channel;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.file.FileSystem;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.LocalDate;
import java.util.ArrayList;
import java.util.List;
import java.util.Set;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.concurrent.atomic.AtomicLong;
import org.h2.jdbcx.JdbcDataSource;
import org.junit.jupiter.api.Test;

class TStoreTest extends InFolder {
  @Test
  void everyKindComesBackAfterARestart() throws IOException {
    TMap<String, Integer> map = map();
    TSortedMap<LocalDate, String> days = store.sortedMap("days", LocalDate.class, String.class);
    TSet<Long> set = store.set("set", Long.class);
    TQueue<String> queue = queue();
    TRef<String> ref = store.ref("ref", String.class, "first");
    TLong number = number();
    atomic(
        () -> {
          map.put("a", 1);
          days.put(LocalDate.of(2030, 1, 2), "later");
          days.put(LocalDate.of(2030, 1, 1), "sooner");
          set.add(7L);
          queue.addAll(List.of("x", "y", "x"));
          ref.set("second");
          number.add(-5);
        });
    reopen();

    assertThat(store.names()).containsExactly("days", "map", "number", "queue", "ref", "set");
    assertThat(map()).containsExactly(entry("a", 1));
    assertThat(store.sortedMap("days", LocalDate.class, String.class).values())
        .containsExactly("sooner", "later");
    assertThat(store.set("set", Long.class)).containsExactly(7L);
    assertThat(queue()).containsExactly("x", "y", "x");
    assertThat(store.ref("ref", String.class, "other").get()).isEqualTo("second");
    assertThat(number().get()).isEqualTo(-5);
  }

  @Test
  void initialValueIsStoredWhenTheNameIsFirstAskedFor() throws IOException {
    store.ref("ref", String.class, "first");
    store.ref("null", String.class, null);
    store.ref("emptied", String.class, "first").set(null);
    store.number("number", 41).add(1);
    for (int run = 0; run < 2; run++) {
      reopen();
      store.checkpoint();
    }

    assertThat(store.ref("ref", String.class, "other").get()).isEqualTo("first");
    assertThat(store.ref("null", String.class, "other").get()).isNull();
    assertThat(store.ref("emptied", String.class, "other").get()).isNull();
    assertThat(number().get()).isEqualTo(42);
  }

  @Test
  void askingAgainGivesTheSameObjectAndAnotherKindOrClassIsRefused() throws IOException {
    assertThat(map()).isSameAs(store.map("map", Codec.json(String.class), Integer.class));
    assertThatThrownBy(() -> store.map("map", String.class, String.class))
        .hasMessageContainingAll("\"map\"", "Integer", "String");
    reopen();

    assertThatThrownBy(() -> store.queue("map", String.class))
        .isInstanceOf(IllegalArgumentException.class)
        .hasMessageContaining("stands for a map, not a queue");
    assertThatThrownBy(() -> store.number("\ud800", 0)).hasMessageContaining("Unicode");
  }

  @Test
  void theStoresOwnCallsAreMisuseInABlock() {
    List<Block<IOException>> calls =
        List.of(
            this::map,
            this::number,
            () -> store.drop("map"),
            store::checkpoint,
            store::close,
            () -> store.backup(temp),
            () -> TStore.open(temp));
    for (Block<IOException> call : calls) {
      assertThatThrownBy(() -> atomic(call))
          .isInstanceOf(IllegalStateException.class)
          .hasMessageContaining("inside a block");
    }
    assertThat(store.names()).isEmpty();
  }

  @Test
  void droppedNameIsGoneAndItsObjectRefusesChanges() throws IOException {
    queue().add("never asked for again");
    reopen();
    TMap<String, Integer> map = map();
    TLong number = number();
    map.put("a", 1);

    assertThat(
            List.of(
                store.drop("map"), store.drop("number"), store.drop("queue"), store.drop("map")))
        .containsExactly(true, true, true, false);
    assertThatThrownBy(() -> map.put("b", 2))
        .isInstanceOf(IllegalStateException.class)
        .hasMessageContaining("dropped");
    assertThatThrownBy(() -> number.add(1)).hasMessageContaining("dropped");
    assertThat(map).containsOnlyKeys("a");
    store.set("map", String.class).add("new");
    reopen();
    store.checkpoint();
    reopen();

    assertThat(store.names()).containsExactly("map");
    assertThat(store.set("map", String.class)).containsExactly("new");
  }

  @Test
  void afterCloseAWriteIsMisuseEvenIfItsBlockCatchesThat() throws IOException {
    TMap<String, Integer> map = map();
    TQueue<String> queue = queue();
    TLong number = number();
    TSortedMap<Long, Long> sorted = store.sortedMap("sorted", Long.class, Long.class);
    map.put("a", 1);
    queue.add("x");
    store.close();

    List<Runnable> writes =
        List.of(
            () -> map.put("a", 2),
            () -> map.put("b", 2),
            () -> map.remove("a"),
            map::clear,
            queue::poll,
            () -> queue.add("y"),
            queue::clear,
            () -> number.set(1),
            () -> sorted.put(1L, 1L),
            this::map);
    for (Runnable write : writes) {
      assertThatThrownBy(write::run)
          .isInstanceOf(IllegalStateException.class)
          .hasMessageContaining("is closed");
      atomic(() -> assertThatThrownBy(write::run).isInstanceOf(IllegalStateException.class));
    }
    assertThat(map).containsExactly(entry("a", 1));
    assertThat(queue).containsExactly("x");
    assertThat(sorted).isEmpty();
    assertThatThrownBy(store::checkpoint).hasMessageContaining("is closed");
  }

  @Test
  void commitThatCloseOvertakesIsRefused() throws IOException {
    TLong number = number();
    TLong held = new TLong();
    Threads.Task<Void> writer;
    try (Hold hold = Access.take(held)) {
      writer =
          spawn(
                  () ->
                      atomic(
                          () -> {
                            number.add(1);
                            held.set(1);
                          }))
              .parked();
      store.close();
      assertThat(hold).isNotNull();
    }

    assertThatThrownBy(writer::join).hasMessageContaining("is closed");
    assertThat(List.of(number.get(), held.get())).containsOnly(0L);
  }

  @Test
  void closeAmidWritersKeepsExactlyTheCommitsThatReturned() throws IOException {
    AtomicLong returned = new AtomicLong();
    for (int round = 0; round < 30; round++) {
      TLong number = number();
      long before = returned.get();
      var writers =
          spawn(
              () ->
                  inParallel(
                      4,
                      thread ->
                          assertThatThrownBy(
                                  () -> {
                                    while (true) {
                                      number.add(1);
                                      returned.incrementAndGet();
                                    }
                                  })
                              .hasMessageContaining("is closed")));
      untilTrue(() -> returned.get() > before + 20);
      reopen();
      writers.join();
      assertThat(number().get()).isEqualTo(returned.get());
    }
  }

  @Test
  void secondOpenIsRefused() {
    assertThatThrownBy(() -> TStore.open(folder().resolve("../data")))
        .isInstanceOf(IOException.class)
        .hasMessageContaining("already open");
    number().add(1);
  }

  @Test
  void closedStoreLeavesNoThread() throws IOException {
    Set<Thread> earlier = Thread.getAllStackTraces().keySet();
    reopen();
    List<Thread> own =
        Thread.getAllStackTraces().keySet().stream()
            .filter(thread -> thread.getName().equals("opaline-store") && !earlier.contains(thread))
            .toList();
    assertThat(own).hasSize(1);

    store.close();
    untilTrue(() -> !own.get(0).isAlive());
  }

  @Test
  void backupHasEveryCommitThatHadReturnedAndNoHalfOfOne() {
    TMap<String, Integer> map = map();
    TLong number = number();
    whileRepeating(
        2,
        () ->
            atomic(
                () -> {
                  number.add(1);
                  map.merge("k" + number.get() % 7, 1, Integer::sum);
                }),
        () -> {
          for (int i = 0; i < 10; i++) {
            long before = number.get();
            Path target = temp.resolve("backups/" + i);
            try {
              store.backup(target);
              try (TStore copy = TStore.open(target)) {
                assertThat(copy.number("number", -1).get())
                    .isGreaterThanOrEqualTo(before)
                    .isEqualTo(
                        copy.map("map", String.class, Integer.class).values().stream()
                            .mapToLong(each -> each)
                            .sum());
              }
            } catch (IOException e) {
              throw new UncheckedIOException(e);
            }
          }
        });
    assertThatThrownBy(() -> store.backup(temp.resolve("backups/0")))
        .hasMessageContaining("holds a store already");
    assertThatThrownBy(() -> store.backup(folder())).hasMessageContaining("holds a store already");
  }

  @Test
  void oneTransactionChangesOneStore() throws IOException {
    TLong number = number();
    try (TStore second = TStore.open(temp.resolve("second"))) {
      TLong other = second.number("number", 5);
      assertThatThrownBy(
              () ->
                  atomic(
                      () -> {
                        number.add(1);
                        other.add(1);
                      }))
          .isInstanceOf(IllegalStateException.class)
          .hasMessageContaining("two stores");
      atomic(() -> number.add(other.get()));
      assertThat(List.of(number.get(), other.get())).containsOnly(5L);
    }
  }

  @Test
  void filesAndDatabasesMayReadTheStoreButNotChangeIt() throws Exception {
    TLong number = store.number("number", 5);
    JdbcDataSource h2 = new JdbcDataSource();
    h2.setURL("jdbc:h2:mem:");
    var database = TDataSource.of(h2);
    try (FileSystem files = TFileSystem.open(temp.resolve("files"))) {
      List<Block<Exception>> others =
          List.of(
              () -> Files.writeString(files.getPath("n"), "" + number.get()),
              () -> database.getConnection().createStatement().execute("select " + number.get()));
      for (Block<Exception> other : others) {
        atomic(other);
        assertThatThrownBy(
                () ->
                    atomic(
                        () -> {
                          number.add(1);
                          other.execute();
                        }))
            .isInstanceOf(IllegalStateException.class)
            .hasMessageContaining("a transaction of its own");
      }
      assertThat(files.getPath("n")).hasContent("5");
      assertThatThrownBy(() -> TStore.open(files.getPath("store")))
          .hasMessageContaining("plain folder");
    }
    reopen();
    assertThat(number().get()).isEqualTo(5);
  }

  @Test
  void oneItemWakesOneTakerOfAStoredQueue() {
    TQueue<String> queue = queue();
    AtomicInteger runs = new AtomicInteger();
    List<Threads.Task<String>> takers = new ArrayList<>();
    for (int i = 0; i < 40; i++) {
      takers.add(
          spawn(
                  () ->
                      atomic(
                          () -> {
                            runs.incrementAndGet();
                            return queue.take();
                          }))
              .parked());
    }
    runs.set(0);
    for (int i = 1; i <= takers.size(); i++) {
      int items = i;
      queue.add("item");
      untilTrue(() -> takers.stream().filter(taker -> taker.future().isDone()).count() == items);
    }
    assertThat(runs.get()).isLessThanOrEqualTo(2 * takers.size());
  }

  @Test
  void ownedCollectionIsStoredAndCheckpointedLikeAnyOther() throws Exception {
    TMap<String, Integer> map = map();
    TLong number = number();
    Channel<Object> channel = Channel.moving();
    for (Object each : List.of(map, number)) {
      channel.send(each);
      assertThat(channel.receive()).isSameAs(each);
    }
    map.put("a", 1);
    number.add(1);
    assertThatThrownBy(() -> elsewhere(() -> map.get("a"))).hasMessageContaining("owns it");
    elsewhere(store::checkpoint);
    List.of(map, number).forEach(Access::share);
    elsewhere(
        () -> {
          number.add(1);
          map.put("b", 2);
        });
    reopen();

    assertThat(map()).containsOnlyKeys("a", "b");
    assertThat(number().get()).isEqualTo(2);
  }
}
