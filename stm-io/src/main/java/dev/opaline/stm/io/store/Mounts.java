package dev.opaline.stm.io.store;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.nio.file.LinkOption.NOFOLLOW_LINKS;
import static java.util.Objects.requireNonNull;

import java.io.FileInputStream;
import java.io.IOException;
import java.io.InputStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import java.util.regex.MatchResult;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/**
 * What is mounted under a root at one moment. Nothing can be renamed from one mount to another, and
 * a mount point cannot be moved or removed. A bind mount shows only in Linux's table of mounts; any
 * other is also told by its device.
 */
public final class Mounts {
  private static final Path TABLE = Path.of("/proc/self/mountinfo");
  private static final Pattern ESCAPE = Pattern.compile("\\\\([0-7]{3})");

  private final Path root;
  private @Nullable Set<String> listed;

  public Mounts(Path root) {
    this.root = root;
  }

  /** An attribute of the view "unix"; null where there is no such view. */
  public static @Nullable Object unix(Path path, String attribute) throws IOException {
    return path.getFileSystem().supportedFileAttributeViews().contains("unix")
        ? Files.getAttribute(path, "unix:" + attribute, NOFOLLOW_LINKS)
        : null;
  }

  /** Equal for folders on one disk. */
  public static Object deviceOf(Path folder) throws IOException {
    Object device = unix(folder, "dev");
    return device != null ? device : folder.getFileSystem();
  }

  /** The root, or the mount point under it that the folder belongs to. */
  public Path topOf(Path folder) throws IOException {
    Path top = folder;
    while (!top.equals(root) && !isMountPoint(top, true)) {
      top = requireNonNull(top.getParent());
    }
    return top;
  }

  /** The device of a file tells nothing: in an overlay it is that of the file's layer. */
  public boolean isMountPoint(Path path, boolean isFolder) throws IOException {
    return listed().contains(path.toString())
        || (isFolder && !deviceOf(path).equals(deviceOf(requireNonNull(path.getParent()))));
  }

  private Set<String> listed() throws IOException {
    if (listed == null) {
      listed = pointsOf(" - ");
    }
    return listed;
  }

  /**
   * The disks that a user-space driver serves, with a separator at the end. The kernel caches each
   * spelling of a name there as a file of its own, so a change through one hides from the others.
   */
  public List<String> cachingEachSpelling() throws IOException {
    return pointsOf(" - fuseblk").stream()
        .map(point -> point.endsWith("/") ? point : point + "/")
        .toList();
  }

  private Set<String> pointsOf(String type) throws IOException {
    Set<String> points = new HashSet<>();
    if (OpenFile.isOnUnixDisk(root) && Files.isReadable(TABLE)) {
      for (String line : readTable().lines().toList()) {
        if (line.contains(type)) {
          points.add(ESCAPE.matcher(line.split(" ", 6)[4]).replaceAll(Mounts::unescape));
        }
      }
    }
    return points;
  }

  /** Through a stream, which an interrupt does not close. */
  private static String readTable() throws IOException {
    try (InputStream in = new FileInputStream(TABLE.toFile())) {
      return new String(in.readAllBytes(), UTF_8);
    }
  }

  private static String unescape(MatchResult escape) {
    return Matcher.quoteReplacement(Character.toString(Integer.parseInt(escape.group(1), 8)));
  }
}
