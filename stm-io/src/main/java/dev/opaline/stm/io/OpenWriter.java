package dev.opaline.stm.io;

import java.io.IOException;
import java.nio.file.Path;
import java.nio.file.attribute.FileTime;
import java.nio.file.attribute.PosixFilePermission;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/** A channel from outside any block that is open for writing, as transactions see it. */
interface OpenWriter extends OpenStream {
  /** Where its file lies in the committed tree; null once that has been deleted. */
  @Nullable Path file();

  /** Follows a commit that has moved or deleted its file. */
  void moveTo(@Nullable Path path);

  /** Whether its file is pending. This is a read of the running transaction. */
  boolean makesFile();

  /** Tells it that the running transaction makes its file. */
  void noteMade();

  /** Those that a pending file gets, unless they are the default. */
  @Nullable Set<PosixFilePermission> permissions();

  FileTime openedAt();

  /** The size that the file would have if it were closed now. */
  long pendingSize(Node node) throws IOException;

  /** Comes before the running transaction moves its file over another. */
  void beforeReplacing(Node node) throws IOException;
}
