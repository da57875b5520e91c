package dev.opaline.examples.lee;

import static java.nio.charset.StandardCharsets.UTF_16BE;
import static java.nio.charset.StandardCharsets.UTF_16LE;
import static java.nio.charset.StandardCharsets.UTF_8;

import dev.opaline.examples.InputException;
import dev.opaline.examples.lee.Board.Route;
import java.io.IOException;
import java.io.InputStream;
import java.nio.charset.Charset;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.BitSet;
import java.util.Iterator;
import java.util.List;
import java.util.Locale;
import java.util.function.Consumer;
import java.util.regex.MatchResult;
import java.util.regex.Pattern;

/**
 * Reads a board in the Lee-TM format: {@code B width height}, then {@code P x y} for a pad and
 * {@code J x1 y1 x2 y2} for a route, then {@code E}. A {@code #} starts a comment.
 */
public final class BoardReader {
  private static final int MAX_BYTES = 64 << 20;
  private static final int MAX_QUOTED = 40;

  /** A byte-order mark counts as space, as does the end-of-file character of DOS. */
  private static final Pattern WORD = Pattern.compile("[^\\s\\h\\x{FEFF}\\x1A]+");

  private static final Pattern NUMBER = Pattern.compile("[+-]?[0-9]+");

  private final String source;
  private final Consumer<String> warnings;
  private final BitSet pads = new BitSet();
  private final List<Route> routes = new ArrayList<>();
  private int width;
  private int height;
  private int line;
  private int sizeLine;
  private int endLine;

  private BoardReader(String source, Consumer<String> warnings) {
    this.source = source;
    this.warnings = warnings;
  }

  /**
   * Reads a board on which every route can be laid. A missing {@code E}, or text after it, is
   * reported to {@code warnings}.
   *
   * @throws InputException for any other fault, with its line number
   */
  public static Board read(Path file, Consumer<String> warnings) {
    byte[] bytes;
    try (InputStream in = Files.newInputStream(file)) {
      bytes = in.readNBytes(MAX_BYTES + 1);
    } catch (IOException e) {
      throw new InputException("read", file, e);
    }
    if (bytes.length > MAX_BYTES) {
      throw new InputException(file + " is over " + (MAX_BYTES >> 20) + " MB: is it a board?");
    }
    return parse(file.toString(), bytes, warnings);
  }

  static Board parse(String source, byte[] bytes, Consumer<String> warnings) {
    return new BoardReader(source, warnings).parseLines(new String(bytes, charsetOf(bytes)));
  }

  /** All but comments is ASCII, so UTF-8 serves for every code page. */
  private static Charset charsetOf(byte[] bytes) {
    if (bytes.length < 2) {
      return UTF_8;
    }
    if (bytes[0] == 0 || (bytes[0] == (byte) 0xFE && bytes[1] == (byte) 0xFF)) {
      return UTF_16BE;
    }
    if (bytes[1] == 0 || (bytes[0] == (byte) 0xFF && bytes[1] == (byte) 0xFE)) {
      return UTF_16LE;
    }
    return UTF_8;
  }

  private Board parseLines(String text) {
    int ignoredLine = 0;
    for (Iterator<String> lines = text.lines().iterator(); lines.hasNext() && ignoredLine == 0; ) {
      line++;
      String content = lines.next().split("#", 2)[0];
      List<String> words = WORD.matcher(content).results().map(MatchResult::group).toList();
      if (!words.isEmpty() && endLine == 0) {
        parseLine(words);
      } else if (!words.isEmpty()) {
        ignoredLine = line;
      }
    }
    if (sizeLine == 0) {
      throw fault(Math.max(line, 1), "there is no board here; one starts with 'B width height'");
    }
    Board board = new Board(width, height, pads, routes);
    requireRoutable(board);
    if (endLine == 0) {
      warnings.accept(at(line, "the file ends without an E line; it may have been cut short"));
    } else if (ignoredLine != 0) {
      warnings.accept(at(ignoredLine, "ignored from here on, after the E on line " + endLine));
    }
    return board;
  }

  private void parseLine(List<String> words) {
    switch (words.get(0).toUpperCase(Locale.ROOT)) {
      case "B" -> parseSize(words);
      case "P" -> {
        requireForm(words, "P x y");
        pads.set(cell(words.get(1), words.get(2)));
      }
      case "J" -> {
        requireForm(words, "J x1 y1 x2 y2");
        routes.add(
            new Route(cell(words.get(1), words.get(2)), cell(words.get(3), words.get(4)), line));
      }
      case "E" -> {
        requireForm(words, "E");
        endLine = line;
      }
      default ->
          throw fault(line, "expected B, P, J or E and then a space, but found " + quote(words));
    }
  }

  private void parseSize(List<String> words) {
    requireForm(words, "B width height");
    if (sizeLine != 0) {
      throw fault(line, "a second B line; the size was given on line " + sizeLine);
    }
    width = number(words.get(1));
    height = number(words.get(2));
    if (width < 1 || height < 1 || (long) width * height > Board.MAX_CELLS) {
      throw fault(
          line,
          "%s is not a usable size; a board has sides of at least 1, and at most %,d cells"
              .formatted(quote(words), Board.MAX_CELLS));
    }
    sizeLine = line;
  }

  private void requireForm(List<String> words, String form) {
    if (words.size() != WORD.matcher(form).results().count()) {
      throw fault(line, "expected '" + form + "', but found " + quote(words));
    }
  }

  private int cell(String xWord, String yWord) {
    if (sizeLine == 0) {
      throw fault(line, "'B width height' must come before any pad or route");
    }
    int x = number(xWord);
    int y = number(yWord);
    if (x < 0 || x >= width || y < 0 || y >= height) {
      throw fault(
          line,
          "the point %s,%s is off the board, which runs from 0,0 to %s,%s"
              .formatted(x, y, width - 1, height - 1));
    }
    return y * width + x;
  }

  private int number(String word) {
    if (!NUMBER.matcher(word).matches()) {
      throw fault(line, quote(List.of(word)) + " is not a whole number");
    }
    try {
      return Integer.parseInt(word);
    } catch (NumberFormatException e) {
      throw fault(line, quote(List.of(word)) + " is too large for any board");
    }
  }

  private void requireRoutable(Board board) {
    Regions regions = new Regions(board);
    for (Route route : board.routes()) {
      if (!regions.canLay(route)) {
        throw fault(
            route.line(),
            "the route from %s to %s is impossible: other pads block every path"
                .formatted(board.point(route.from()), board.point(route.to())));
      }
    }
  }

  /** Shortened and made printable, since the file may be no text at all. */
  private static String quote(List<String> words) {
    String text = String.join(" ", words);
    String shown = text.length() > MAX_QUOTED ? text.substring(0, MAX_QUOTED) + "..." : text;
    return "'" + shown.replaceAll("\\p{C}", "?") + "'";
  }

  private InputException fault(int number, String problem) {
    return new InputException(at(number, problem));
  }

  private String at(int number, String problem) {
    return source + ", line " + number + ": " + problem;
  }
}
