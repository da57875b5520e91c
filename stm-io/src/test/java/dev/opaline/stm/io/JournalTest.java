package dev.opaline.stm.io;

import static dev.opaline.stm.io.TFileSystem.Option.NO_SYNC;
import static dev.opaline.stm.io.TFileSystem.Option.SALVAGE;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import java.io.IOException;
import java.io.InputStream;
import java.nio.file.FileSystem;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

/** Journals of each format, whole and damaged. The fixtures must open in every later release. */
class JournalTest {
  @TempDir Path temp;

  private static byte[] fixture(String name) throws IOException {
    return fixture(1, name);
  }

  private static byte[] fixture(int format, String name) throws IOException {
    try (InputStream in =
        JournalTest.class.getResourceAsStream("/format-" + format + "/" + name + ".journal")) {
      return in.readAllBytes();
    }
  }

  private Path folderWith(byte[] journal) throws IOException {
    Path root = Scenario.before(temp);
    Files.write(Files.createDirectory(root.resolve(".opaline")).resolve("journal"), journal);
    return root;
  }

  private void assertRefusedAndKept(byte[] journal, String reason) throws IOException {
    Path root = folderWith(journal);
    Map<String, String> before = Trees.of(root);
    assertThatThrownBy(() -> TFileSystem.open(root, NO_SYNC))
        .isInstanceOf(IOException.class)
        .hasMessageContainingAll(root.getFileName().toString(), reason);
    assertThat(root.resolve(".opaline/journal")).hasBinaryContent(journal);
    assertThat(Trees.of(root)).isEqualTo(before);
  }

  @ParameterizedTest
  @EnumSource(names = {"ORDINARY", "RENAMES"})
  void fixtureOpens(Scenario scenario) throws IOException {
    for (int format : List.of(1, 2, 3)) {
      Path root = folderWith(fixture(format, scenario.name().toLowerCase(Locale.ROOT)));

      TFileSystem.open(root).close();

      assertThat(Trees.of(root)).isEqualTo(scenario.after(temp));
      assertThat(root.resolve(".opaline/journal")).hasContent("OPALINEJ\0\0\0\3");
    }
  }

  /** The fixture is one commit, and then a record of 36 bytes that says it was synced. */
  @Test
  void tornTailIsNoCommit() throws IOException {
    byte[] journal = fixture("ordinary");
    Map<String, String> old = Trees.of(Scenario.before(temp));
    Map<String, String> committed = Scenario.ORDINARY.after(temp);
    for (int length = 12; length < journal.length; length += 5) {
      Path root = folderWith(Arrays.copyOf(journal, length));
      TFileSystem.open(root, NO_SYNC).close();
      assertThat(Trees.of(root)).isEqualTo(length < journal.length - 36 ? old : committed);
    }
  }

  @Test
  void damageToWhatWasSyncedStopsOpenAndDeletesNothing() throws IOException {
    for (int at = 0; at < fixture("ordinary").length - 36; at += 3) {
      byte[] journal = fixture("ordinary");
      journal[at] ^= 0x10;
      assertRefusedAndKept(journal, at >= 8 && at < 12 ? "format version" : "damaged");
    }
    assertRefusedAndKept(new byte[0], "damaged");
  }

  @Test
  void journalThatACopyHasCutShortIsRefusedAndCanBeSalvaged() throws IOException {
    byte[] journal = fixture(3, "ordinary");
    for (int length = 44; length < journal.length; length += 7) {
      assertRefusedAndKept(Arrays.copyOf(journal, length), "copy it again");
    }
    Path root = folderWith(Arrays.copyOf(journal, 100));

    TFileSystem.open(root, SALVAGE).close();

    assertThat(Trees.keptJournal(root)).hasSize(100);
  }

  @Test
  void damageToTheLastCommitIsNoTornTailButATornMarkIsHarmless() throws IOException {
    for (int at = 12; at < fixture(3, "ordinary").length; at += 3) {
      byte[] journal = fixture(3, "ordinary");
      journal[at] ^= 0x10;
      if (at >= 44) {
        assertRefusedAndKept(journal, "damaged");
      } else {
        Path root = folderWith(journal);
        TFileSystem.open(root, NO_SYNC).close();
        assertThat(Trees.of(root)).isEqualTo(Scenario.ORDINARY.after(temp));
      }
    }
  }

  @Test
  void salvageFinishesEveryCommitAfterADamagedStart() throws IOException {
    for (int format : List.of(1, 2, 3)) {
      for (int at = 0; at < 12; at++) {
        for (int bit : List.of(0x01, 0x02, 0x80)) {
          byte[] journal = fixture(format, "ordinary");
          journal[at] ^= (byte) bit;
          Path root = folderWith(journal);

          TFileSystem.open(root, NO_SYNC, SALVAGE).close();

          TFileSystem.open(root, NO_SYNC).close();
          assertThat(Trees.of(root)).isEqualTo(Scenario.ORDINARY.after(temp));
        }
      }
    }
  }

  /** Release 1.1.0 was killed while it recovered, after it had swapped the files. */
  @Test
  void recoveryThatTheSecondFormatHasBegunIsFinished() throws IOException {
    Path root = folderWith(fixture(2, "resumed"));
    Scenario.RENAMES.steps.run(root);
    Files.writeString(root.resolve("new/a/log"), "a/log");

    TFileSystem.open(root).close();

    assertThat(Trees.of(root)).isEqualTo(Scenario.RENAMES.after(temp));
  }

  @Test
  void newerFormatIsRefused() throws IOException {
    byte[] journal = fixture("ordinary");
    journal[11] = 4;
    assertRefusedAndKept(journal, "format version 4");
  }

  @Test
  void fileThatWasBeingMovedIsNeverSweptAway() throws IOException {
    Trees.fill(temp, ".opaline/parked-1");
    assertThatThrownBy(() -> TFileSystem.open(temp)).hasMessageContaining("parked-1");
    assertThat(temp.resolve(".opaline/parked-1")).exists();
  }

  @Test
  void editsAfterAnExitOfAnEarlierReleaseAreKept() throws IOException {
    Path root = folderWith(fixture("ordinary"));
    Files.delete(root.resolve("a/log"));
    Files.writeString(root.resolve("x"), "edited");
    TFileSystem.open(root).close();

    assertThat(Trees.contents(root)).containsEntry("x", "new x").doesNotContainKey("a/log");
    assertThat(Trees.kept(root)).containsEntry("x", "edited").containsEntry("a/log", " more");
  }

  @Test
  void nameThatTheLocaleCannotSpellIsFinishedOrKeptForLater() throws Exception {
    Path root = folderWith(fixture("non-ascii"));
    Child.Exit exit = Child.run("C", root, "open");
    if (exit.status() != 0) {
      assertThat(exit.output()).contains("UTF-8 locale");
      assertThat(root.resolve(".opaline/journal")).hasBinaryContent(fixture("non-ascii"));
      assumeTrue(Child.run("C.UTF-8", root, "open").status() == 0, "no UTF-8 locale here");
    }
    assertThat(Trees.of(root).values()).anyMatch(file -> file.endsWith(" coffee"));
  }

  @Test
  void secondOpenIsRefusedByNameAndOtherProcessesStayLockedOut() throws Exception {
    Path root = Scenario.before(temp);
    Path alias = Files.createSymbolicLink(temp.resolve("alias"), root);
    try (FileSystem first = TFileSystem.open(root)) {
      assertThatThrownBy(() -> TFileSystem.open(alias))
          .hasMessageContainingAll(root.getFileName().toString(), "already open");
      assertThat(Child.run("C", root, "open").output()).contains("open in another process");
      assertThat(first.isOpen()).isTrue();
    }
    TFileSystem.open(alias).close();
  }
}
