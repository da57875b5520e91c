package dev.opaline.stm.weaver;

import java.io.File;
import java.io.IOException;
import java.io.PrintStream;
import java.nio.file.NotDirectoryException;
import java.nio.file.Path;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Deque;
import java.util.List;

/** {@code java -jar stm-agent.jar}: weaves a folder, for builds without Maven. */
final class Main {
  private static final String USAGE =
      """
      Usage: java -jar stm-agent.jar [--class-path PATH] [--include PATTERN,...] FOLDER

      Weaves the class files below FOLDER in place.
        --class-path PATH      what they were compiled against
        --include PATTERN,...  classes that count as @Transactional, such as com.acme.*
      """;

  private Main() {}

  public static void main(String[] args) {
    System.exit(run(List.of(args), System.out, System.err));
  }

  /** Returns the exit status: 1 if weaving failed, and 2 for a bad command line. */
  static int run(List<String> args, PrintStream out, PrintStream err) {
    if (args.contains("--help") || args.contains("-h")) {
      out.print(USAGE);
      return 0;
    }
    try {
      out.println("Classes woven: " + weave(new ArrayDeque<>(args), err));
      return 0;
    } catch (IllegalArgumentException e) {
      err.printf("%s%n%n%s", e.getMessage(), USAGE);
      return 2;
    } catch (NotDirectoryException e) {
      err.println(
          e.getFile() + " is not a folder; give the one that the compiler wrote its classes to");
    } catch (IOException e) {
      err.println("Cannot weave the folder: " + e);
    } catch (WeavingException e) {
      err.println(e.getMessage());
    }
    return 1;
  }

  private static int weave(Deque<String> args, PrintStream err) throws IOException {
    List<Path> classPath = new ArrayList<>();
    List<String> include = new ArrayList<>();
    while (args.size() > 2) {
      String option = args.remove();
      switch (option) {
        case "--class-path", "-cp" ->
            Arrays.stream(args.remove().split(File.pathSeparator, -1))
                .map(Path::of)
                .forEach(classPath::add);
        case "--include" -> include.addAll(List.of(args.remove().split(",", -1)));
        default -> throw new IllegalArgumentException("Unexpected argument '" + option + "'");
      }
    }
    if (args.size() != 1 || args.element().startsWith("-")) {
      throw new IllegalArgumentException("Give each option its value, and one folder at the end");
    }
    return ClassFolder.weave(
        Path.of(args.element()), classPath, include, text -> err.println("Warning: " + text));
  }
}
