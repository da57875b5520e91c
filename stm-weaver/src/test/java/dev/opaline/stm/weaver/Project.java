package dev.opaline.stm.weaver;

import static java.util.concurrent.TimeUnit.SECONDS;
import static org.assertj.core.api.Assertions.assertThat;

import java.io.ByteArrayOutputStream;
import java.io.File;
import java.io.IOException;
import java.net.URISyntaxException;
import java.net.URL;
import java.net.URLClassLoader;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import javax.tools.ToolProvider;

/** A few source files in a folder, as a user would compile, weave and run them. */
final class Project {
  static final String IMPORTS =
      "import dev.opaline.stm.annotations.*; import static dev.opaline.stm.Stm.*; import java.util.*; import java.io.*;";

  /** A method that runs a block to its end, and then rolls it back. */
  static final String UNDO =
      "static void undo(Runnable r) { try { atomic((Runnable) () -> { r.run(); throw new Error(); }); } catch (Error e) { if (e.getClass() != Error.class) throw e; } }";

  /** A method that runs a step 100,000 times on each of two threads. */
  static final String RACE =
      "static void race(Runnable r) { java.util.stream.IntStream.range(0, 2).mapToObj(t -> java.util.concurrent.CompletableFuture.runAsync("
          + "() -> { for (int i = 0; i < 100_000; i++) r.run(); }, job -> new Thread(job).start())).collect(java.util.stream.Collectors.toList()).forEach(f -> f.join()); }";

  static final Path AGENT_JAR = Path.of("target", "stm-agent.jar").toAbsolutePath();
  static final String AGENT = "-javaagent:" + AGENT_JAR;

  /** stm-core and what it needs. */
  static final List<Path> LIBRARY =
      Stream.of("dev.opaline.stm.Stm", "org.jctools.util.Pow2", "org.jspecify.annotations.Nullable")
          .map(Project::locationOf)
          .toList();

  final Path root;
  final Path classes;
  final List<String> warnings = new ArrayList<>();

  /** What a JVM printed, on both streams. */
  record Run(int status, String output) {}

  Project(Path root) {
    this.root = root;
    classes = root.resolve("classes");
  }

  static Path locationOf(String name) {
    try {
      return Path.of(
          Class.forName(name).getProtectionDomain().getCodeSource().getLocation().toURI());
    } catch (ClassNotFoundException | URISyntaxException e) {
      throw new AssertionError(e);
    }
  }

  static String pathOf(Path... first) {
    return Stream.concat(Stream.of(first), LIBRARY.stream())
        .map(Path::toString)
        .collect(Collectors.joining(File.pathSeparator));
  }

  /** Compiles types that are not public, in the unnamed package. */
  Project compile(int release, String source) throws IOException {
    javac(
        "--release",
        release,
        "-cp",
        pathOf(classes),
        "-d",
        classes,
        write("Source.java", IMPORTS + source));
    return this;
  }

  /** Compiles against all the tests' libraries, and returns the class path to run on. */
  String compileWithLibraries(String source) throws IOException {
    String path = classes + File.pathSeparator + System.getProperty("java.class.path");
    javac("-cp", path, "-d", classes, write("Source.java", source));
    return path;
  }

  Path write(String name, String text) throws IOException {
    Files.createDirectories(root.resolve(name).getParent());
    return Files.writeString(root.resolve(name), text);
  }

  static void javac(Object... args) {
    ByteArrayOutputStream messages = new ByteArrayOutputStream();
    String[] words =
        Stream.concat(Stream.of("-proc:none"), Stream.of(args).map(Object::toString))
            .toArray(String[]::new);
    int status = ToolProvider.getSystemJavaCompiler().run(null, messages, messages, words);
    assertThat(status).as(messages.toString(StandardCharsets.UTF_8)).isZero();
  }

  int weave(String... include) throws IOException {
    return ClassFolder.weave(classes, LIBRARY, List.of(include), warnings::add);
  }

  byte[] bytesOf(String name) throws IOException {
    return Files.readAllBytes(classes.resolve(name + ".class"));
  }

  /** Loads the classes afresh, and returns what {@code App.run()} does. */
  Object run() throws Exception {
    try (URLClassLoader loader = new URLClassLoader(new URL[] {classes.toUri().toURL()})) {
      var method = loader.loadClass("App").getDeclaredMethod("run");
      method.setAccessible(true);
      return method.invoke(null);
    }
  }

  Run java(Object... args) throws Exception {
    Path java = Path.of(System.getProperty("java.home"), "bin", "java");
    Path output = root.resolve("output.txt");
    Process process =
        new ProcessBuilder(
                Stream.concat(Stream.of(java), Stream.of(args)).map(Object::toString).toList())
            .redirectErrorStream(true)
            .redirectOutput(output.toFile())
            .start();
    try {
      assertThat(process.waitFor(90, SECONDS)).isTrue();
      return new Run(process.exitValue(), Files.readString(output).strip());
    } finally {
      process.destroyForcibly();
    }
  }
}
