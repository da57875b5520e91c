package dev.opaline.stm.store;

import static java.util.Objects.requireNonNull;

import dev.opaline.stm.io.store.Disk;
import dev.opaline.stm.io.store.FolderLock;
import java.io.FileDescriptor;
import java.io.FileOutputStream;
import java.io.IOException;
import java.io.OutputStream;
import java.io.PrintStream;
import java.nio.charset.StandardCharsets;
import java.nio.file.AccessDeniedException;
import java.nio.file.Files;
import java.nio.file.InvalidPathException;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;
import java.util.List;

/** The command that verifies a closed store, or prints it. It changes no data. */
final class Inspect {
  static final int DAMAGED = 1;
  static final int UNUSABLE = 2;

  private static final String USAGE =
      """
      Usage: inspect verify FOLDER   checks every record of a closed store, and lists its names
             inspect dump FOLDER     prints its entries as JSON, one a line""";

  private Inspect() {}

  public static void main(String[] args) {
    System.exit(run(List.of(args), new FileOutputStream(FileDescriptor.out), System.err));
  }

  /** Returns the exit status. */
  static int run(List<String> args, OutputStream output, PrintStream errors) {
    boolean asksForHelp = args.equals(List.of("--help"));
    if (!asksForHelp && (args.size() != 2 || !List.of("verify", "dump").contains(args.get(0)))) {
      errors.println(USAGE);
      return UNUSABLE;
    }
    try {
      if (asksForHelp) {
        output.write((USAGE + "\n").getBytes(StandardCharsets.UTF_8));
        return 0;
      }
      Path path = Path.of(args.get(1)).resolve(Format.FILE);
      Contents found = read(path);
      if (args.get(0).equals("dump")) {
        new Dump(output).write(found);
      } else {
        output.write(summaryOf(path, found).getBytes(StandardCharsets.UTF_8));
      }
      if (found.damage() != null) {
        errors.println(
            path
                + " cannot be opened, because "
                + found.damage()
                + ". Only what lies before that is shown.");
        return DAMAGED;
      }
      return 0;
    } catch (AccessDeniedException e) {
      errors.println(e.getFile() + ": permission denied");
      return UNUSABLE;
    } catch (IOException | InvalidPathException e) {
      errors.println(e.getMessage());
      return UNUSABLE;
    }
  }

  /** Who may not write the folder cannot take its lock, and cannot harm the store either. */
  @SuppressWarnings("try") // the lock is only held
  private static Contents read(Path path) throws IOException {
    Path folder = requireNonNull(path.toAbsolutePath().getParent());
    if (!Files.isRegularFile(path)) {
      throw new IOException(
          folder + " holds no store: it has no file named \"" + Format.FILE + "\"");
    }
    try (FolderLock unused =
            Files.isWritable(FolderLock.fileIn(folder)) ? FolderLock.take(folder, folder) : null;
        Disk.Handle file = new Disk(false).open(path, StandardOpenOption.READ)) {
      return new Contents(path, file);
    }
  }

  private static String summaryOf(Path path, Contents found) {
    StringBuilder text = new StringBuilder();
    for (History table : found.tables()) {
      text.append("%-9s %s: %d bytes\n".formatted(table.kind.method, table.name, table.size()));
    }
    if (found.damage() == null) {
      text.append(
          "%s is sound: a checkpoint and %d commits, in %d bytes\n"
              .formatted(path, found.commits(), found.end()));
    }
    return text.toString();
  }
}
