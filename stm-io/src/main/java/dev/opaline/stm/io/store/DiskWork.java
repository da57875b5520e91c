package dev.opaline.stm.io.store;

import java.io.IOException;
import org.jspecify.annotations.Nullable;

/** Work with the disk. */
public interface DiskWork<R extends @Nullable Object> {
  R run() throws IOException;
}
