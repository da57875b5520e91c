package dev.opaline.stm.io;

import java.io.IOException;

/** A channel or stream, as its file system sees it. */
interface OpenStream {
  /**
   * Ends it without committing anything. If that drops what it has written, its writer's next call
   * throws, be it {@code close}.
   */
  void abandon() throws IOException;
}
