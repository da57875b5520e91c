package dev.opaline.stm.io.store;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.ByteArrayInputStream;
import java.io.ByteArrayOutputStream;
import java.io.DataInputStream;
import java.io.DataOutputStream;
import java.io.IOException;
import java.nio.file.FileSystem;
import java.nio.file.InvalidPathException;
import java.nio.file.Path;
import java.nio.file.attribute.PosixFilePermission;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Set;
import java.util.stream.Collectors;

/**
 * One step of a commit. Paths are relative to the root.
 *
 * @param name the name of a file in the library's folder, or a time; see {@link Kind}
 * @param number a length or permission bits; see {@link Kind}
 * @param size the length of the file after a {@link Kind#WRITE}
 */
public record Op(Kind kind, Path path, String name, long number, long size, List<Extent> extents) {
  /** The letters are the journal's format. */
  public enum Kind {
    // First half, by the paths before the commit, deepest first.

    /** Gives a folder's owner all rights. These come first, parents first. */
    UNLOCK('u'),
    /** Deletes a file or a link. The {@code name} is as for {@link #WRITE}. */
    DELETE('d'),

    /** Deletes an empty folder. */
    REMOVE_FOLDER('r'),

    /** Moves the path to {@code name}: in the library's folder, or after a slash under the root. */
    DETACH('x'),

    // Second half, by the paths after the commit, parents first.

    /** Moves what was parked as {@code name} to the path. */
    ATTACH('a'),

    /** Makes a folder, and asks for the permissions in {@code name}, if any: "rwxr-x---". */
    MAKE_FOLDER('f'),

    /** Makes an empty file, likewise. */
    CREATE('c'),

    /**
     * Keeps the first {@code number} bytes, writes the extents, and fills up with zeros. The {@code
     * name} is the file's path before the commit, if it has one; in the journal it is a {@link
     * Fingerprint} or empty.
     */
    WRITE('w'),

    /** Sets the mode {@code number}, which leaves the owner able to repeat the other steps. */
    PERMIT('p'),

    /** Sets the modification time to {@code name}, an ISO 8601 instant. */
    TOUCH('t'),

    /** Sets any mode. These come last, deepest first. */
    RESTRICT('s'),

    /**
     * Adds the extents to the file that is at {@code name} now, and makes it if {@code number} is
     * 1. It becomes a {@link #WRITE} before it reaches the journal.
     */
    APPEND('+'),

    // No steps: format 2 has them in records that are no commits.
    NOTE('n'),
    VERDICT('v');

    private final char letter;

    Kind(char letter) {
      this.letter = letter;
    }

    boolean isFirstHalf() {
      return this == UNLOCK || this == DELETE || this == REMOVE_FOLDER || this == DETACH;
    }

    /** Whether earlier commits could not be applied again after it. */
    boolean isExclusive() {
      return (isFirstHalf() && this != DELETE) || this == ATTACH || this == RESTRICT;
    }
  }

  private static final List<PosixFilePermission> BY_BIT =
      List.of(
          PosixFilePermission.OTHERS_EXECUTE,
          PosixFilePermission.OTHERS_WRITE,
          PosixFilePermission.OTHERS_READ,
          PosixFilePermission.GROUP_EXECUTE,
          PosixFilePermission.GROUP_WRITE,
          PosixFilePermission.GROUP_READ,
          PosixFilePermission.OWNER_EXECUTE,
          PosixFilePermission.OWNER_WRITE,
          PosixFilePermission.OWNER_READ);

  public static Op of(Kind kind, Path path) {
    return of(kind, path, "");
  }

  public static Op of(Kind kind, Path path, String name) {
    return new Op(kind, path, name, 0, 0, List.of());
  }

  /** The special bits are setgid and sticky, as in a Unix mode. */
  public static Op of(Kind kind, Path path, Set<PosixFilePermission> permissions, int specialBits) {
    long bits = permissions.stream().mapToLong(each -> 1L << BY_BIT.indexOf(each)).sum();
    return new Op(kind, path, "", bits | specialBits, 0, List.of());
  }

  public static Op write(Path path, String origin, long kept, long size, List<Extent> extents) {
    return new Op(Kind.WRITE, path, origin, kept, size, extents);
  }

  /** The file is at {@code origin} before the commit, and at {@code path} afterwards. */
  public static Op append(Path path, Path origin, boolean creates, Content added) {
    return new Op(
        Kind.APPEND, path, origin.toString(), creates ? 1 : 0, added.size(), added.extents());
  }

  Op named(String other) {
    return new Op(kind, path, other, number, size, extents);
  }

  /** Whether it says what each byte of its file is. */
  boolean givesWholeFile() {
    return kind == Kind.CREATE || (kind == Kind.WRITE && Content.baseNeeded(number, extents) == 0);
  }

  boolean hasSpecialBits() {
    return number >> BY_BIT.size() != 0;
  }

  static boolean onlyFreeRoom(List<Op> ops) {
    return ops.stream()
        .allMatch(
            op ->
                op.kind == Kind.DELETE
                    || op.kind == Kind.REMOVE_FOLDER
                    || (op.kind == Kind.WRITE && op.extents.isEmpty() && op.number == op.size));
  }

  Set<PosixFilePermission> permissions() {
    return BY_BIT.stream()
        .filter(each -> (number >> BY_BIT.indexOf(each) & 1) != 0)
        .collect(Collectors.toSet());
  }

  static boolean anyExclusive(List<Op> ops) {
    return ops.stream().anyMatch(op -> op.kind.isExclusive());
  }

  static long dataLength(List<Op> ops) {
    return ops.stream().flatMap(op -> op.extents.stream()).mapToLong(Extent::length).sum();
  }

  /** Everything but the extents' bytes. */
  static byte[] encode(List<Op> ops) throws IOException {
    var bytes = new ByteArrayOutputStream();
    var out = new DataOutputStream(bytes);
    for (Op op : ops) {
      out.writeByte(op.kind.letter);
      writeText(out, textOf(op.path));
      writeText(out, op.name);
      out.writeLong(op.number);
      out.writeLong(op.size);
      out.writeInt(op.extents.size());
      for (Extent extent : op.extents) {
        out.writeLong(extent.position());
        out.writeLong(extent.length());
      }
    }
    return bytes.toByteArray();
  }

  static String textOf(Path path) {
    return path.toString().replace(path.getFileSystem().getSeparator(), "/");
  }

  private static void writeText(DataOutputStream out, String text) throws IOException {
    byte[] bytes = text.getBytes(UTF_8);
    out.writeInt(bytes.length);
    out.write(bytes);
  }

  /** The extents' bytes follow each other in {@code data}, from {@code offset} on. */
  static List<Op> decode(byte[] bytes, FileSystem names, ByteSource data, long offset)
      throws IOException {
    var in = new DataInputStream(new ByteArrayInputStream(bytes));
    List<Op> ops = new ArrayList<>();
    long next = offset;
    while (in.available() > 0) {
      int letter = in.readByte();
      Kind kind =
          Arrays.stream(Kind.values())
              .filter(each -> each.letter == letter)
              .findAny()
              .orElseThrow(() -> new IOException("it has an operation of unknown kind " + letter));
      Path path = pathOf(readText(in), names);
      String name = readText(in);
      if (kind == Kind.ATTACH || kind == Kind.DETACH) {
        pathOf(name.startsWith("/") ? name.substring(1) : name, names);
      }
      long number = in.readLong();
      long size = in.readLong();
      List<Extent> extents = new ArrayList<>();
      for (int count = in.readInt(); count > 0; count--) {
        Extent extent = new Extent(in.readLong(), in.readLong(), data, next);
        extents.add(extent);
        next += extent.length();
      }
      ops.add(new Op(kind, path, name, number, size, extents));
    }
    return ops;
  }

  private static String readText(DataInputStream in) throws IOException {
    return new String(in.readNBytes(in.readInt()), UTF_8);
  }

  static Path pathOf(String text, FileSystem names) throws IOException {
    try {
      Path path = names.getPath(text);
      if (path.getRoot() != null || !path.normalize().equals(path) || path.startsWith("..")) {
        throw new IOException("it names a path outside the folder: " + text);
      }
      return path;
    } catch (InvalidPathException e) {
      throw new IOException(
          "this JVM cannot name the file '" + text + "'; run it in a UTF-8 locale", e);
    }
  }
}
