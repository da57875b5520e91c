package dev.opaline.stm.system;

import static dev.opaline.stm.Stm.atomic;
import static dev.opaline.stm.Stm.irrevocable;
import static dev.opaline.stm.Stm.locking;
import static dev.opaline.stm.Stm.snapshot;
import static dev.opaline.stm.Stm.subtask;
import static dev.opaline.stm.Threads.untilCollected;
import static org.assertj.core.api.Assertions.assertThat;

import dev.opaline.stm.Access;
import dev.opaline.stm.ElidedLock;
import dev.opaline.stm.annotations.Transactional;
import dev.opaline.stm.collections.TMap;
import dev.opaline.stm.io.TFileSystem;
import dev.opaline.stm.sync.Channel;
import java.io.File;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.lang.ref.WeakReference;
import java.net.URL;
import java.net.URLClassLoader;
import java.nio.file.FileSystem;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.function.Function;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** An application that holds the library can be unloaded, though a pooled thread has run it. */
class UnloadingTest {
  /** Uses every part that keeps anything in a static field or for a thread. */
  @Transactional
  public static final class Application implements Function<Path, Object> {
    private static final int[] TABLE = {1};
    private long balance;

    @Override
    public Object apply(Path folder) {
      TMap<String, Object> map = new TMap<>(Map.of("plain", List.of(this)));
      atomic(() -> balance += Arrays.stream(TABLE).sum());
      locking(() -> subtask(() -> TABLE[0]++));
      new ElidedLock().run(() -> irrevocable(() -> map.put("seen", snapshot(() -> balance))));
      Access.takeGraph(map).release();
      Channel<Object> channel = Channel.copying();
      channel.send(map);
      channel.receive();
      channel.tryReceive(Duration.ofMillis(1));
      try (FileSystem files = TFileSystem.open(folder)) {
        atomic(() -> Files.writeString(files.getPath("file"), "text"));
      } catch (IOException e) {
        throw new UncheckedIOException(e);
      }
      return balance;
    }
  }

  @Test
  void itsClassLoaderIsCollected(@TempDir Path folder) throws Exception {
    ExecutorService pool = Executors.newSingleThreadExecutor();
    try {
      WeakReference<ClassLoader> loader = runOn(pool, folder);
      untilCollected(loader);
      assertThat(pool.submit(() -> "still there").get()).isEqualTo("still there");
    } finally {
      pool.shutdown();
    }
  }

  @SuppressWarnings("unchecked") // Application is such a function
  private static WeakReference<ClassLoader> runOn(ExecutorService pool, Path folder)
      throws Exception {
    List<URL> path = new ArrayList<>();
    for (String entry : System.getProperty("java.class.path").split(File.pathSeparator, -1)) {
      path.add(Path.of(entry).toUri().toURL());
    }
    try (URLClassLoader loader =
        new URLClassLoader(path.toArray(URL[]::new), ClassLoader.getPlatformClassLoader())) {
      Class<?> type = loader.loadClass(Application.class.getName());
      assertThat(
              pool.submit(
                      () ->
                          ((Function<Path, Object>) type.getConstructor().newInstance())
                              .apply(folder))
                  .get())
          .isEqualTo(1L);
      return new WeakReference<>(loader);
    }
  }
}
