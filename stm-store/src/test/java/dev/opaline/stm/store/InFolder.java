package dev.opaline.stm.store;

import dev.opaline.stm.TLong;
import dev.opaline.stm.collections.TMap;
import dev.opaline.stm.collections.TQueue;
import dev.opaline.stm.io.WatchedDisk;
import java.io.IOException;
import java.nio.file.Path;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.io.TempDir;

/** Gives a test a store on a disk that it can watch, and closes the one that is open at its end. */
abstract class InFolder {
  static final long NO_CHECKPOINTS = Long.MAX_VALUE / 2;

  @TempDir Path temp;
  final WatchedDisk disk = new WatchedDisk();
  TStore store;

  Path folder() {
    return temp.resolve("data");
  }

  Path file() {
    return folder().resolve("store");
  }

  @BeforeEach
  void openStore() throws IOException {
    store = TStore.open(folder(), disk, NO_CHECKPOINTS);
  }

  void reopen(TStore.Option... options) throws IOException {
    closeStore();
    store = TStore.open(folder(), disk, NO_CHECKPOINTS, options);
  }

  @AfterEach
  void closeStore() throws IOException {
    disk.watcher = (call, path) -> {};
    store.close();
  }

  TMap<String, Integer> map() {
    return store.map("map", String.class, Integer.class);
  }

  TQueue<String> queue() {
    return store.queue("queue", String.class);
  }

  TLong number() {
    return store.number("number", 0);
  }
}
