package dev.opaline.examples.ledger;

import static dev.opaline.stm.Stm.atomic;
import static java.nio.charset.StandardCharsets.UTF_16;
import static java.nio.charset.StandardCharsets.UTF_8;
import static java.nio.file.StandardOpenOption.APPEND;
import static java.nio.file.StandardOpenOption.CREATE;

import dev.opaline.examples.InputException;
import dev.opaline.stm.TLong;
import java.io.IOException;
import java.nio.file.FileSystem;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Locale;
import java.util.stream.Stream;

/** An inbox of orders, a ledger and its totals, which change together. An order is an amount. */
final class Books {
  /** How many orders have been booked, and their sum. */
  record Totals(long orders, long amount) {}

  private final Path inbox;
  private final Path done;
  private final Path ledger;
  private final Path totals;

  /** What this run has booked; it commits with the files. */
  final TLong bookedNow = new TLong();

  Books(FileSystem fs) throws IOException {
    inbox = Files.createDirectories(fs.getPath("inbox"));
    done = Files.createDirectories(fs.getPath("done"));
    ledger = fs.getPath("ledger.csv");
    totals = fs.getPath("totals.txt");
  }

  /** The orders in the inbox. If it has only other files, they were probably meant as orders. */
  List<Path> waiting() throws IOException {
    List<Path> orders = orders(inbox);
    List<Path> others = orders.isEmpty() ? visible(inbox) : List.of();
    if (!others.isEmpty()) {
      throw new InputException(others.get(0) + " is no order; name it NAME.order, or remove it");
    }
    return orders;
  }

  /** Puts new orders in the inbox, all or none. */
  void receive(int count) throws IOException {
    atomic(
        () -> {
          long number = totals().orders();
          for (int made = 0; made < count; number++) {
            String name = "%07d.order".formatted(number + 1);
            if (!Files.exists(done.resolve(name))) {
              Files.writeString(inbox.resolve(name), (1 + number * 37 % 100) + "\n");
              made++;
            }
          }
        });
  }

  void book(Path order) throws IOException {
    atomic(
        () -> {
          long amount = amountOf(order);
          Path filed = done.resolve(order.getFileName());
          if (Files.exists(filed)) {
            throw new InputException(order + " has been booked before; rename or remove it");
          }
          Files.move(order, filed);
          Files.writeString(ledger, order.getFileName() + "," + amount + "\n", CREATE, APPEND);
          Totals before = totals();
          Files.writeString(
              totals, (before.orders() + 1) + " " + (before.amount() + amount) + "\n");
          bookedNow.add(1);
        });
  }

  /** Returns the totals, if the ledger and the filed orders agree with them. */
  Totals audit() throws IOException {
    return atomic(
        () -> {
          long filedAmount = 0;
          List<Path> filed = orders(done);
          for (Path order : filed) {
            filedAmount += amountOf(order);
          }
          List<String> lines = textOf(ledger).lines().toList();
          long ledgerAmount =
              lines.stream()
                  .mapToLong(line -> number(line.substring(line.lastIndexOf(',') + 1), ledger))
                  .sum();
          Totals stated = totals();
          Totals inFolder = new Totals(filed.size(), filedAmount);
          Totals inLedger = new Totals(lines.size(), ledgerAmount);
          if (!stated.equals(inFolder) || !stated.equals(inLedger)) {
            throw new InputException(
                "the books do not balance: %s in totals.txt, %s in done, %s in ledger.csv"
                    .formatted(stated, inFolder, inLedger));
          }
          return stated;
        });
  }

  private Totals totals() throws IOException {
    String[] words = (Files.exists(totals) ? textOf(totals) : "0 0").split(" ", 2);
    return new Totals(number(words[0], totals), number(words.length < 2 ? "" : words[1], totals));
  }

  private static List<Path> orders(Path folder) throws IOException {
    return visible(folder).stream()
        .filter(path -> path.toString().toLowerCase(Locale.ROOT).endsWith(".order"))
        .toList();
  }

  /** Without what file managers leave behind, such as {@code .DS_Store} and {@code ._a.order}. */
  private static List<Path> visible(Path folder) throws IOException {
    try (Stream<Path> all = Files.list(folder)) {
      return all.filter(path -> !path.getFileName().toString().matches("\\._.*|\\.DS_Store"))
          .sorted()
          .toList();
    }
  }

  private static long amountOf(Path order) throws IOException {
    return number(textOf(order), order);
  }

  /** Without a byte-order mark or blank ends; empty if there is no such file. */
  private static String textOf(Path file) throws IOException {
    byte[] bytes = Files.exists(file) ? Files.readAllBytes(file) : new byte[0];
    boolean wide = bytes.length > 1 && (bytes[0] & bytes[1] & 0xFE) == 0xFE; // FF FE or FE FF
    return new String(bytes, wide ? UTF_16 : UTF_8).replace("\uFEFF", "").strip();
  }

  private static long number(String text, Path file) {
    if (!text.strip().matches("-?[0-9]{1,15}")) {
      throw new InputException(file + " should hold a whole number where it has '" + text + "'");
    }
    return Long.parseLong(text.strip());
  }
}
