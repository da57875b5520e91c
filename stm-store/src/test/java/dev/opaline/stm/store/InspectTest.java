package dev.opaline.stm.store;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.io.PrintStream;
import java.nio.file.Files;
import java.util.List;
import java.util.Map;
import org.junit.jupiter.api.Test;

class InspectTest extends InFolder {
  private record Outcome(int status, String output, String errors) {}

  record Seat(String row) {}

  record Wider(String row, int number) {}

  private Outcome inspect(String command) {
    var output = new ByteArrayOutputStream();
    var errors = new ByteArrayOutputStream();
    int status =
        Inspect.run(
            List.of(command, folder().toString()), output, new PrintStream(errors, true, UTF_8));
    return new Outcome(status, output.toString(UTF_8), errors.toString(UTF_8));
  }

  @Test
  void dumpHasALineForEachNameAndEachEntry() throws IOException {
    map().putAll(Map.of("gone", 0, "é\n", 1));
    store.checkpoint();
    map().remove("gone");
    queue().addAll(List.of("a", "b", "c"));
    queue().poll();
    number().add(-3);
    store.set("set", Seat.class).add(new Seat("A"));
    store.ref("raw", FormatTest.RAW, "no json");
    store.close();

    assertThat(inspect("dump"))
        .isEqualTo(
            new Outcome(
                0,
                """
        {"name":"map","kind":"map"}
        {"name":"map","key":"é\\n","value":1}
        {"name":"queue","kind":"queue"}
        {"name":"queue","value":"b"}
        {"name":"queue","value":"c"}
        {"name":"number","kind":"number"}
        {"name":"number","value":-3}
        {"name":"set","kind":"set"}
        {"name":"set","key":{"row":"A"}}
        {"name":"raw","kind":"ref"}
        {"name":"raw","valueBase64":"bm8ganNvbg=="}
        """,
                ""));
  }

  @Test
  void dumpShowsARemovalThatItCannotMatch() throws IOException {
    store.set("set", Seat.class).add(new Seat("A"));
    reopen();
    store.set("set", Wider.class).remove(new Wider("A", 0));
    store.close();
    assertThat(inspect("dump").output)
        .contains("{\"name\":\"set\",\"removed\":{\"row\":\"A\",\"number\":0}}");
  }

  @Test
  void verifyTellsSoundFromDamagedAndChangesNothing() throws IOException {
    number().add(1);
    assertThat(inspect("verify").errors).contains("already open");
    store.close();
    assertThat(inspect("verify").output).contains("number", "is sound", "2 commits");
    assertThat(inspect("verify").status).isZero();
    assertThat(inspect("mend").errors).startsWith("Usage");

    byte[] bytes = Files.readAllBytes(file());
    bytes[bytes.length - 1] ^= 1;
    Files.write(file(), bytes);
    assertThat(inspect("verify").status).isEqualTo(Inspect.DAMAGED);
    assertThat(inspect("dump").errors).contains(file().toString(), "damaged at byte");
    assertThat(file()).hasBinaryContent(bytes);

    Files.delete(file());
    assertThat(inspect("verify").errors).contains("holds no store");
    assertThat(file()).doesNotExist();
  }
}
