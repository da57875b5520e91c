package dev.opaline.examples.lee;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static java.nio.charset.StandardCharsets.UTF_16BE;
import static java.nio.charset.StandardCharsets.UTF_16LE;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.assertj.core.api.Assertions.tuple;
import static org.junit.jupiter.api.Named.named;

import dev.opaline.examples.InputException;
import dev.opaline.examples.lee.Board.Route;
import java.util.ArrayList;
import java.util.List;
import java.util.Locale;
import java.util.stream.Stream;
import org.junit.jupiter.api.Named;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.MethodSource;

class BoardReaderTest {
  private static final String PLAIN = "B 5 4\nP 2 1\nJ 0 0 4 3\nE\n";
  private static final String MARKED = "\uFEFF" + PLAIN;

  private final List<String> warnings = new ArrayList<>();

  static Stream<Named<byte[]>> forms() {
    return Stream.of(
        named("plain", PLAIN.getBytes(UTF_8)),
        named("CRLF", PLAIN.replace("\n", "\r\n").getBytes(UTF_8)),
        named("CR", PLAIN.replace("\n", "\r").getBytes(UTF_8)),
        named("no last line break", PLAIN.strip().getBytes(UTF_8)),
        named("UTF-8 with a mark", MARKED.getBytes(UTF_8)),
        named("UTF-16LE with a mark", MARKED.getBytes(UTF_16LE)),
        named("UTF-16BE with a mark", MARKED.getBytes(UTF_16BE)),
        named("UTF-16LE", PLAIN.getBytes(UTF_16LE)),
        named("lower case", PLAIN.toLowerCase(Locale.ROOT).getBytes(UTF_8)),
        named("tabs", PLAIN.replace(' ', '\t').getBytes(UTF_8)),
        named("no-break spaces", PLAIN.replace(' ', '\u00A0').getBytes(UTF_8)),
        named("blank lines and padding", PLAIN.replace("\n", "  \n\n ").getBytes(UTF_8)),
        named("comments", PLAIN.replace("\n", " # P 1 1\n# J 1\n").getBytes(UTF_8)),
        named("a Latin-1 comment", ("# café\n" + PLAIN).getBytes(ISO_8859_1)));
  }

  @ParameterizedTest
  @MethodSource("forms")
  void readsEveryFormAlike(byte[] bytes) {
    Board board = BoardReader.parse("board", bytes, warnings::add);
    assertThat(List.of(board.width(), board.height())).containsExactly(5, 4);
    assertThat(board.pads()).containsExactly(0, 7, 19);
    assertThat(board.routes()).extracting(Route::from, Route::to).containsExactly(tuple(0, 19));
    assertThat(warnings).isEmpty();
  }

  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      textBlock =
          """
          ''                                | 1 | there is no board here
          P 1 1/B 5 5                       | 1 | must come before
          B 5 5//# note/X 1 1               | 4 | found 'X 1 1'
          B 5                               | 1 | expected 'B width height'
          B 5 5/P 1 1 1                     | 2 | expected 'P x y'
          B 5 5/J 1 1 2                     | 2 | expected 'J x1 y1 x2 y2'
          B 5 5/E 1 1                       | 2 | expected 'E'
          B 5 5/P 1.5 1                     | 2 | '1.5' is not a whole number
          B 5 5/P 5 0                       | 2 | 5,0 is off the board
          B 5 5/J 0 0 0 -1                  | 2 | 0,-1 is off the board
          B 5 5/P 0 99999999999             | 2 | too large
          B 0 5                             | 1 | not a usable size
          B -5 -5                           | 1 | not a usable size
          B 65536 65536                     | 1 | not a usable size
          B 5 5/P 1 1/B 6 6                 | 3 | the size was given on line 1
          B 5 5/J 0 0 4 4/P 0 1/P 1 0/E     | 2 | from 0,0 to 4,4 is impossible
          B 5 1/J 1 0 0 0/J 0 0 4 0/E       | 3 | from 0,0 to 4,0 is impossible
          B 5 2/P 2 0/P 2 1/J 0 0 4 1/E     | 4 | is impossible
          """)
  void namesTheLineOfAFault(String lines, int line, String problem) {
    assertThatThrownBy(() -> Boards.of(lines))
        .isInstanceOf(InputException.class)
        .hasMessageStartingWith("board, line " + line + ": ")
        .hasMessageContaining(problem);
  }

  @Test
  void warnsOfAMissingEnd() {
    Board board = BoardReader.parse("board", Boards.bytes("B 5 5/J 0 0 1 1"), warnings::add);
    assertThat(board.routes()).hasSize(1);
    assertThat(warnings).singleElement().asString().contains("line 2", "without an E");
  }

  @Test
  void warnsOfTextAfterTheEnd() {
    Board board = BoardReader.parse("board", Boards.bytes("B 5 5/E//J 0 0 1 1/x"), warnings::add);
    assertThat(board.routes()).isEmpty();
    assertThat(warnings).singleElement().asString().contains("line 4", "after the E on line 2");
  }
}
