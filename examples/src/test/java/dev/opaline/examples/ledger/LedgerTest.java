package dev.opaline.examples.ledger;

import static org.assertj.core.api.Assertions.assertThat;

import dev.opaline.examples.Examples;
import dev.opaline.examples.Outcome;
import java.io.BufferedReader;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class LedgerTest {
  @TempDir Path folder;

  @Test
  void booksBalanceAfterAKill() throws Exception {
    String java = Path.of(System.getProperty("java.home"), "bin", "java").toString();
    String classPath = System.getProperty("java.class.path");
    Process process =
        new ProcessBuilder(
                java,
                "-cp",
                classPath,
                Examples.class.getName(),
                "ledger",
                folder.toString(),
                "--orders",
                "200")
            .start();
    try (BufferedReader out = process.inputReader()) {
      assertThat(out.lines().anyMatch(line -> line.contains("booked"))).isTrue();
      process.destroyForcibly().waitFor();
    } finally {
      process.destroyForcibly();
    }
    Outcome outcome = Outcome.of("ledger", folder, "--orders", 1);
    assertThat(outcome.out()).containsPattern("At the end the books balance: 20[01] orders");
  }

  @Test
  void badOrderIsNamedAndLeavesTheBooksAsTheyWere() throws Exception {
    Path inbox = Files.createDirectory(folder.resolve("inbox"));
    Files.writeString(inbox.resolve("a.order"), "\uFEFF12\r\n");
    Files.writeString(inbox.resolve("b.order"), "\uFEFFtwelve", StandardCharsets.UTF_16LE);
    Outcome outcome = Outcome.of("ledger", folder);
    assertThat(outcome.status()).isEqualTo(2);
    assertThat(outcome.err()).contains("b.order", "twelve");
    assertThat(folder.resolve("ledger.csv")).hasContent("a.order,12");
    assertThat(inbox.resolve("b.order")).exists();
  }

  @Test
  void orderIsReadInAnyCaseAndNoneIsMadeUpBesideAnUnknownFile() throws Exception {
    Path inbox = Files.createDirectory(folder.resolve("inbox"));
    Files.writeString(inbox.resolve("a.ORDER"), "12");
    Files.writeString(inbox.resolve("._a.ORDER"), "not an amount");
    assertThat(Outcome.of("ledger", folder).status()).isZero();
    Files.writeString(inbox.resolve("b.order.txt"), "5");
    assertThat(Outcome.of("ledger", folder).err()).contains("b.order.txt", "is no order");
    assertThat(folder.resolve("ledger.csv")).hasContent("a.ORDER,12");
  }

  @Test
  void booksThatWereTamperedWithAreReported() throws Exception {
    assertThat(Outcome.of("ledger", folder, "--orders", 3).status()).isZero();
    Files.delete(folder.resolve("done/0000002.order"));
    assertThat(Outcome.of("ledger", folder).err()).contains("do not balance");
  }
}
