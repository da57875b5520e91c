package dev.opaline.stm.store;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.assertj.core.api.Assertions.catchThrowable;

import dev.opaline.stm.io.Warnings;
import dev.opaline.stm.io.WatchedDisk;
import dev.opaline.stm.io.store.Disk;
import dev.opaline.stm.io.store.Header;
import java.io.IOException;
import java.io.OutputStream;
import java.io.PrintStream;
import java.lang.management.ManagementFactory;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.TreeMap;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.zip.CRC32C;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class DamageTest {
  @TempDir Path temp;

  private final Warnings warnings = new Warnings();
  private Path folder;
  private Path file;
  private byte[] sound;

  /** Where the checkpoint ends, and then each commit. */
  private final List<Integer> ends = new ArrayList<>();

  @BeforeEach
  void makeStore() throws IOException {
    folder = temp.resolve("data");
    file = folder.resolve("store");
    try (TStore store = open()) {
      new Books(store).write(0, new Random(0));
      store.queue("log", Integer.class);
      store.checkpoint();
    }
    ends.add((int) Files.size(file));
    for (int i = 0; i < 3; i++) {
      try (TStore store = open()) {
        store.queue("log", Integer.class).add(i);
      }
      ends.add((int) Files.size(file));
    }
    sound = Files.readAllBytes(file);
  }

  @AfterEach
  void restoreLogging() {
    warnings.close();
  }

  private TStore open(TStore.Option... options) throws IOException {
    return TStore.open(folder, new Disk(false), InFolder.NO_CHECKPOINTS, options);
  }

  private byte[] flipped(int at) throws IOException {
    byte[] damaged = sound.clone();
    damaged[at] ^= 0x40;
    Files.write(file, damaged);
    return damaged;
  }

  @Test
  void anyFlippedByteStopsOpenWithTheFileAndAnOffset() throws IOException {
    for (int at = 0; at < sound.length; at++) {
      byte[] damaged = flipped(at);
      if (at >= Header.START && at < Header.START + 32) { // the mark, which a crash may tear
        try (TStore store = open()) {
          assertThat(store.queue("log", Integer.class)).containsExactly(0, 1, 2);
        }
        continue;
      }
      Throwable refusal = catchThrowable(this::open);
      assertThat(refusal)
          .as("at %d", at)
          .isInstanceOf(IOException.class)
          .hasMessageContaining(file.toRealPath().toString());
      Matcher offset = Pattern.compile("at byte (\\d+)").matcher(refusal.getMessage());
      assertThat(offset.find()).isTrue();
      assertThat(Integer.parseInt(offset.group(1))).isBetween(at - ends.get(0), at);
      assertThat(file).hasBinaryContent(damaged);
    }
  }

  @Test
  void copyThatStoppedEarlyIsNoTornTail() throws IOException {
    for (int length = 0; length < sound.length; length++) {
      Files.write(file, Arrays.copyOf(sound, length));
      assertThatThrownBy(this::open).as("%d bytes", length).hasMessageContaining("damaged");
    }
  }

  @Test
  void tornTailIsDropped() throws IOException {
    for (int length = ends.get(2); length < sound.length; length++) {
      byte[] torn = Arrays.copyOf(Arrays.copyOf(sound, length), length + length % 2 * 100);
      Header.mark(ends.get(2)).get(torn, Header.START, 32);
      Files.write(file, torn);
      try (TStore store = open()) {
        store.queue("log", Integer.class).add(9);
      }
      try (TStore store = open()) {
        assertThat(store.queue("log", Integer.class)).containsExactly(0, 1, 9);
      }
    }
    assertThat(warnings.all()).isEmpty();
  }

  @Test
  void salvageOpensTheGoodPrefixKeepsTheRestAndSaysSo() throws IOException {
    byte[] damaged = flipped(ends.get(1) + 34);
    try (TStore store = open(TStore.Option.SALVAGE)) {
      new Books(store).check(Books.Returned.NOTHING);
      store.queue("log", Integer.class).add(9);
    }
    try (TStore store = open()) {
      assertThat(store.queue("log", Integer.class)).containsExactly(0, 9);
    }

    assertThat(folder.resolve("damaged-1")).hasBinaryContent(damaged);
    assertThat(warnings.all())
        .singleElement()
        .asString()
        .contains("1 commits", "left out", "from " + ends.get(1) + " to " + sound.length);
    assertThat(folder.resolve("damaged-1.txt")).hasContent(warnings.all().get(0));
  }

  @Test
  void salvageOfADamagedCheckpointSaysThatCommitsMayNotBeWhole() throws IOException {
    flipped(Header.MARK_END + 40);
    open(TStore.Option.SALVAGE).close();
    assertThat(warnings.all()).singleElement().asString().contains("may not be whole");
    open().close();
  }

  @Test
  void newerFormatIsRefusedEvenBySalvage() throws IOException {
    sound[Header.START - 1] = 2;
    Files.write(file, sound);
    assertThatThrownBy(() -> open(TStore.Option.SALVAGE))
        .hasMessageContainingAll("version 2", "newer library");
    assertThat(file).hasBinaryContent(sound);
  }

  @Test
  void failingReadIsNotTakenForDamage() {
    WatchedDisk disk = new WatchedDisk();
    disk.watcher =
        (call, path) -> {
          if (call.equals("read")) {
            throw new IOException("Input/output error");
          }
        };
    assertThatThrownBy(() -> TStore.open(folder, disk, 0, TStore.Option.SALVAGE))
        .isInstanceOf(IOException.class)
        .hasMessageContaining("Input/output");
    assertThat(file).hasBinaryContent(sound);
  }

  /**
   * Gives every record the right checksums again, so that the damage reaches the code behind them.
   */
  private static void reseal(byte[] bytes, List<Integer> starts) {
    ByteBuffer all = ByteBuffer.wrap(bytes);
    for (int start : starts) {
      CRC32C header = new CRC32C();
      header.update(bytes, start, 28);
      header.update(ByteBuffer.allocate(Long.BYTES).putLong(0, start));
      all.putInt(start + 28, (int) header.getValue());
      int length = all.getInt(start + 16);
      if (length >= 0 && length <= bytes.length - start - Header.OVERHEAD) {
        CRC32C body = new CRC32C();
        body.update(bytes, start + 32, length);
        all.putInt(start + 32 + length, (int) body.getValue());
      }
    }
  }

  @Test
  void fuzzedFileIsOpenedOrRefusedAndNeverNeedsMuchMemory() throws IOException {
    List<Integer> starts = new ArrayList<>();
    for (int at = Header.START;
        at < sound.length;
        at += Header.OVERHEAD + ByteBuffer.wrap(sound).getInt(at + 16)) {
      starts.add(at);
    }
    var threads = (com.sun.management.ThreadMXBean) ManagementFactory.getThreadMXBean();
    Random random = new Random(1);
    Map<String, Integer> outcomes = new TreeMap<>();
    for (int round = 0; round < Integer.getInteger("fuzz", 1_500); round++) {
      byte[] bytes = sound.clone();
      for (int i = random.nextInt(3); i >= 0; i--) {
        int at = Header.START + random.nextInt(bytes.length - Header.START);
        byte value =
            (byte)
                new int[] {0, 1, 0x7F, 0xFF, 'c', 'r', 'x', 'n', 'f', random.nextInt()}
                    [random.nextInt(10)];
        Arrays.fill(
            bytes, at, Math.min(bytes.length, at + (random.nextInt(4) == 0 ? 5 : 1)), value);
      }
      reseal(bytes, starts);
      Files.write(file, bytes);
      long before = threads.getCurrentThreadAllocatedBytes();
      outcomes.merge(useFuzzedStore(), 1, Integer::sum);
      assertThat(threads.getCurrentThreadAllocatedBytes() - before).isLessThan(32 << 20);
    }
    assertThat(outcomes).containsOnlyKeys("damaged", "opened", "unreadable");
  }

  private String useFuzzedStore() throws IOException {
    int status =
        Inspect.run(
            List.of("dump", folder.toString()),
            OutputStream.nullOutputStream(),
            new PrintStream(OutputStream.nullOutputStream(), true, UTF_8));
    if (status != 0) {
      assertThatThrownBy(this::open)
          .isInstanceOf(IOException.class)
          .hasMessageContaining("damaged");
      open(TStore.Option.SALVAGE).close();
      Files.delete(folder.resolve("damaged-1"));
      return "damaged";
    }
    try (TStore store = open()) {
      store.checkpoint();
      assertThat(new Books(store)).isNotNull();
      return "opened";
    } catch (IllegalArgumentException e) {
      assertThat(e).hasMessageFindingMatch("cannot be loaded|stands for");
      return "unreadable";
    }
  }
}
