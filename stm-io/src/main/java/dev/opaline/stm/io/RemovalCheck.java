package dev.opaline.stm.io;

import static java.util.Objects.requireNonNull;

import dev.opaline.stm.io.store.FolderLock;
import java.io.IOException;
import java.nio.file.AccessDeniedException;
import java.nio.file.DirectoryStream;
import java.nio.file.FileSystemException;
import java.nio.file.FileSystems;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.SecureDirectoryStream;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/**
 * Asks Linux whether a name may be removed, without removing it. Java cannot read the immutable and
 * append-only attributes, of a file or of its folder. But {@code rmdir} on a file, and {@code
 * unlink} on a folder, make every check of a removal before they fail for being the wrong call.
 */
final class RemovalCheck {
  private static final boolean LINUX = "Linux".equals(System.getProperty("os.name"));

  private final Path home;

  /** How the wrong calls fail where nothing else is amiss, in this locale's words. */
  private @Nullable String notAFolder;

  private @Nullable String isAFolder;

  RemovalCheck(Path home) {
    this.home = home;
  }

  void check(Path path, boolean isFolder) throws IOException {
    if (!LINUX || !path.getFileSystem().equals(FileSystems.getDefault())) {
      return;
    }
    if (notAFolder == null) {
      notAFolder = refusalOfTheWrongCall(FolderLock.fileIn(home), false);
      isAFolder = refusalOfTheWrongCall(home.resolve("."), true);
    }
    String reason = refusalOfTheWrongCall(path, isFolder);
    if (reason != null && !Objects.equals(reason, isFolder ? isAFolder : notAFolder)) {
      throw Refusals.of(path, reason + ": it or its folder may be immutable or append-only");
    }
  }

  /** Null if the call cannot be made, or tells nothing. */
  private static @Nullable String refusalOfTheWrongCall(Path path, boolean isFolder)
      throws IOException {
    Path name = requireNonNull(path.getFileName());
    try (DirectoryStream<Path> stream =
        Files.newDirectoryStream(requireNonNull(path.getParent()))) {
      if (stream instanceof SecureDirectoryStream<Path> folder) {
        if (isFolder) {
          folder.deleteFile(name);
        } else {
          folder.deleteDirectory(name);
        }
      }
      return null;
    } catch (AccessDeniedException e) {
      return null; // the folder may not be listed; its other permissions have been checked
    } catch (FileSystemException e) {
      return e.getReason();
    }
  }
}
