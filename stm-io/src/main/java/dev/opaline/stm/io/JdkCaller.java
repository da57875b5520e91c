package dev.opaline.stm.io;

import java.lang.StackWalker.StackFrame;
import java.util.List;

/**
 * The method of the JDK on whose behalf the provider has been called. Some of those make several
 * calls for what their user sees as one, and tell the provider nothing, so the stack has to.
 */
enum JdkCaller {
  /** The program has asked for just this call. */
  NONE,

  /** {@code Files.write} or {@code writeString}: it opens a stream, writes and closes. */
  WRITE,

  /** {@code Files.copy} from a stream: it may delete the target, and then does the same. */
  STREAM_COPY,

  /** {@code Files.copy} from another file system: likewise, or it makes a folder. */
  FOREIGN_COPY,

  /** {@code Files.move} from another file system: it copies, and then deletes the source. */
  FOREIGN_MOVE;

  private static final StackWalker STACK = StackWalker.getInstance();
  private static final String PACKAGE = "java.nio.file.";

  /** How far back a move may lie, behind our frames and those of a provider that wraps ours. */
  private static final int DEPTH = 16;

  /** Looks only at the JDK's frames that lie directly behind the provider's. */
  static JdkCaller find() {
    List<String> methods =
        STACK.walk(
            frames ->
                frames
                    .dropWhile(JdkCaller::isOfTheProvider)
                    .takeWhile(JdkCaller::isOfTheJdk)
                    .map(StackFrame::getMethodName)
                    .toList());
    if (methods.contains("moveToForeignTarget")) {
      return FOREIGN_MOVE;
    }
    if (methods.contains("copyToForeignTarget")) {
      return FOREIGN_COPY;
    }
    return methods.contains("copy") ? STREAM_COPY : methods.contains("write") ? WRITE : NONE;
  }

  /** Whether a move from another file system is under way, even through other providers. */
  static boolean isForeignMoveOnStack() {
    return STACK.walk(
        frames ->
            frames
                .limit(DEPTH)
                .anyMatch(
                    frame ->
                        isOfTheJdk(frame) && frame.getMethodName().equals("moveToForeignTarget")));
  }

  private static boolean isOfTheJdk(StackFrame frame) {
    return frame.getClassName().startsWith(PACKAGE);
  }

  private static boolean isOfTheProvider(StackFrame frame) {
    String name = frame.getClassName();
    return name.equals(JdkCaller.class.getName()) || name.equals(Provider.class.getName());
  }

  boolean copies() {
    return this != NONE && this != WRITE;
  }
}
