package dev.opaline.examples.lee;

import dev.opaline.examples.InputException;
import java.io.IOException;
import java.nio.file.AccessDeniedException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;

/** Writes results, and finds out beforehand whether that will work. */
final class OutputFiles {
  private OutputFiles() {}

  /** Checks that {@code file} can be written and is none of {@code others}. It changes nothing. */
  static void requireWritable(Path file, List<Path> others) {
    try {
      if (Files.isDirectory(file)) {
        throw new IOException("it is a folder");
      }
      boolean isNew = !Files.exists(file);
      if (isNew) {
        Files.createFile(file);
      }
      try {
        requireDistinct(file, others);
        if (!Files.isWritable(file)) {
          throw new AccessDeniedException(file.toString());
        }
      } finally {
        if (isNew) {
          Files.delete(file);
        }
      }
    } catch (IOException e) {
      throw new InputException("write", file, e);
    }
  }

  private static void requireDistinct(Path file, List<Path> others) throws IOException {
    for (Path other : others) {
      if (Files.isRegularFile(other) && Files.isSameFile(file, other)) {
        throw new IOException("the board and each output need a file of their own");
      }
    }
  }

  static void write(Path file, String text) {
    try {
      Files.writeString(file, text);
    } catch (IOException e) {
      throw new InputException("write", file, e);
    }
  }
}
