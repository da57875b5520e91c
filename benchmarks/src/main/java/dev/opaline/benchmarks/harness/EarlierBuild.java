package dev.opaline.benchmarks.harness;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.opaline.examples.InputException;
import java.io.File;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.Collectors;
import java.util.stream.Stream;

/** The library as of another commit, built once under {@code benchmarks/target}. */
final class EarlierBuild {
  private static final List<String> MODULES =
      List.of(
          "stm-core",
          "stm-collections",
          "stm-io",
          "stm-store",
          "stm-kotlin",
          "stm-spring",
          "stm-weaver");

  private static final String DEPENDENCIES = "target/launch.classpath";

  private EarlierBuild() {}

  /**
   * This JVM's class path, with that commit's classes and dependencies in place of the library's.
   */
  static String classPath(Path root, String commit) throws IOException {
    String hash =
        run(root, "git", "rev-parse", "--verify", "--end-of-options", commit + "^{commit}").strip();
    Path folder = root.resolve("benchmarks/target/against").resolve(hash).toAbsolutePath();
    Path built = folder.resolve("built");
    if (!Files.exists(built)) {
      System.err.println("Building " + commit + "...");
      Path archive = Files.createDirectories(folder).resolve("sources.tar");
      run(root, "git", "archive", "-o", archive.toString(), hash);
      run(folder, "tar", "-xf", archive.toString());
      // Its own options may give Maven too small a code cache.
      Files.write(
          Files.createDirectories(folder.resolve(".mvn")).resolve("jvm.config"),
          Files.readAllBytes(root.resolve(".mvn/jvm.config")));
      // A newer compiler may warn of more than that commit knew.
      Path pom = folder.resolve("pom.xml");
      Files.writeString(
          pom,
          Files.readString(pom)
              .replace("<arg>-Werror</arg>", "")
              .replace("<failOnWarning>true", "<failOnWarning>false"));
      run(
          folder,
          "mvn",
          "-B",
          "-ntp",
          "--projects",
          String.join(",", modulesIn(folder)),
          "--also-make",
          "compile",
          "dependency:build-classpath",
          "-DincludeScope=runtime",
          "-Dmdep.outputFile=" + DEPENDENCIES);
      Files.createFile(built);
    }
    List<String> theirs = new ArrayList<>();
    for (String module : modulesIn(folder)) {
      theirs.add(folder.resolve(module + "/target/classes").toString());
      theirs.add(Files.readString(folder.resolve(module).resolve(DEPENDENCIES)).strip());
    }
    Stream<String> rest =
        Stream.of(System.getProperty("java.class.path").split(File.pathSeparator))
            .filter(
                entry ->
                    MODULES.stream()
                        .noneMatch(module -> entry.contains(module + File.separator + "target")));
    return Stream.concat(theirs.stream(), rest)
        .filter(entry -> !entry.isEmpty())
        .collect(Collectors.joining(File.pathSeparator));
  }

  private static List<String> modulesIn(Path checkout) {
    return MODULES.stream().filter(module -> Files.isDirectory(checkout.resolve(module))).toList();
  }

  private static String run(Path folder, String... command) throws IOException {
    Process process =
        new ProcessBuilder(command).directory(folder.toFile()).redirectErrorStream(true).start();
    String output = new String(process.getInputStream().readAllBytes(), UTF_8);
    if (process.onExit().join().exitValue() != 0) {
      throw new InputException("--against: " + String.join(" ", command) + " failed:\n" + output);
    }
    return output;
  }
}
