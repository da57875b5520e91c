package dev.opaline.examples.lee;

import static java.nio.charset.StandardCharsets.UTF_8;

/** Boards written on one line, with a slash for each line break. */
final class Boards {
  private Boards() {}

  static byte[] bytes(String lines) {
    return lines.replace('/', '\n').getBytes(UTF_8);
  }

  static Board of(String lines) {
    return BoardReader.parse(
        "board",
        bytes(lines),
        warning -> {
          throw new AssertionError(warning);
        });
  }
}
