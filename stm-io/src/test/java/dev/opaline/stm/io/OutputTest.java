package dev.opaline.stm.io;

import static dev.opaline.stm.Stm.atomic;
import static dev.opaline.stm.Stm.await;
import static dev.opaline.stm.Stm.orElse;
import static dev.opaline.stm.Stm.snapshot;
import static dev.opaline.stm.Threads.elsewhere;
import static dev.opaline.stm.Threads.inParallel;
import static dev.opaline.stm.Threads.spawn;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.opaline.stm.Access;
import dev.opaline.stm.DeadlockException;
import dev.opaline.stm.Hold;
import dev.opaline.stm.PostCommitException;
import dev.opaline.stm.TLong;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.io.OutputStream;
import java.io.PrintStream;
import java.io.PrintWriter;
import java.io.StringWriter;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;

class OutputTest {
  private final ByteArrayOutputStream bytes = new ByteArrayOutputStream();
  private final PrintStream out = TOutput.printStream(bytes, UTF_8);

  @Test
  @Tag("optimistic")
  void appearsOnceAtCommitWithoutWhatWasUndone() {
    TLong ref = new TLong();
    atomic(
        () -> {
          out.printf("saw %d", ref.get());
          orElse(
              () -> {
                out.print(" undone");
                await(false);
              },
              () -> out.print(" kept"));
          out.flush();
          assertThat(bytes.size()).isZero();
          if (ref.get() == 0) {
            elsewhere(() -> ref.set(1));
          }
        });
    snapshot(() -> out.print(", in a snapshot"));
    out.print(", outside");
    assertThat(bytes.toString(UTF_8)).isEqualTo("saw 1 kept, in a snapshot, outside");
  }

  @Test
  void eachTransactionsTextIsWholeAndInSerialOrder() {
    StringWriter text = new StringWriter();
    PrintWriter writer = new PrintWriter(TOutput.writer(text));
    TLong ticket = new TLong();
    inParallel(
        4,
        thread -> {
          for (int i = 0; i < 500; i++) {
            atomic(
                () -> {
                  writer.print("<");
                  writer.print(ticket.update(value -> value + 1));
                  writer.print(">");
                });
          }
        });
    assertThat(text.toString())
        .isEqualTo(
            IntStream.rangeClosed(1, 2_000)
                .mapToObj(i -> "<" + i + ">")
                .collect(Collectors.joining()));
  }

  @Test
  void closingWaitsForTheCommitAndAFailingTargetIsReportedAfterIt() throws IOException {
    OutputStream stream = TOutput.outputStream(OutputStream.nullOutputStream());
    atomic(
        () -> {
          try (stream) {
            stream.write(1);
          }
        });
    assertThatThrownBy(() -> atomic(() -> stream.write(2)))
        .isInstanceOf(PostCommitException.class)
        .hasCauseInstanceOf(IOException.class);
  }

  @Test
  void targetThatWaitsForAHolderWhoWantsToPrintIsADeadlockAndNoHang() throws Exception {
    TLong level = new TLong();
    OutputStream out =
        TOutput.outputStream(
            new OutputStream() {
              @Override
              public void write(int value) {
                level.get();
              }
            });
    Hold hold = Access.take(level);
    var printer = spawn(() -> out.write(1)).parked();

    assertThatThrownBy(() -> out.write(2)).isInstanceOf(DeadlockException.class);

    hold.release();
    printer.join();
  }
}
