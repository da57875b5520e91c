package dev.opaline.stm.io.store;

import java.io.IOException;
import java.nio.ByteBuffer;

/** Bytes that can be read by position. */
public interface ByteSource {
  /** Fills the buffer, or throws. */
  void read(ByteBuffer into, long position) throws IOException;
}
