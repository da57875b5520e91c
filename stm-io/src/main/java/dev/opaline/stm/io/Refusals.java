package dev.opaline.stm.io;

import java.nio.file.FileSystemException;
import java.nio.file.Path;

/** What to throw where the JDK has no special exception for the reason. */
final class Refusals {
  private Refusals() {}

  static FileSystemException of(Path path, String reason) {
    return new FileSystemException(path.toString(), null, reason);
  }
}
