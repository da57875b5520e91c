package dev.opaline.examples;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.fail;
import static org.junit.jupiter.api.Assertions.assertTimeoutPreemptively;

import dev.opaline.stm.weaver.ClassFolder;
import java.io.IOException;
import java.io.StringWriter;
import java.net.URL;
import java.net.URLClassLoader;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import javax.tools.JavaCompiler;
import javax.tools.StandardJavaFileManager;
import javax.tools.ToolProvider;
import org.junit.jupiter.api.DynamicTest;
import org.junit.jupiter.api.TestFactory;
import org.junit.jupiter.api.io.TempDir;

/**
 * Compiles and weaves every Java snippet of the README and the docs, and runs it with assertions
 * on.
 */
class SnippetsTest {
  private static final Pattern SNIPPET = Pattern.compile("(?s)```java\n(.*?)```");
  private static final Pattern IMPORT = Pattern.compile("(?m)^import .*;$");

  /** A paragraph that declares a sealed type, which cannot be local. */
  private static final Pattern SEALED = Pattern.compile("(?m)^(.+\n)*sealed .+\n(.+\n)*");

  /** Finds the name of a field, a method or a record. */
  private static final Pattern MEMBER = Pattern.compile("(\\w+)[(;]");

  /** What the docs say that their snippets assume. The README's must import for themselves. */
  private static final String ASSUMED =
      "import dev.opaline.stm.*; import static dev.opaline.stm.Stm.*;";

  @TempDir Path folder;

  @TestFactory
  List<DynamicTest> snippets() throws IOException {
    List<Path> sources = new ArrayList<>(extract(Path.of("../README.md"), ""));
    assertThat(sources).isNotEmpty();
    try (Stream<Path> pages = Files.list(Path.of("../docs"))) {
      for (Path page : pages.filter(path -> path.toString().endsWith(".md")).toList()) {
        sources.addAll(page.endsWith("tutorial.md") ? stepsOf(page) : extract(page, ASSUMED));
      }
    }
    compile(sources);
    ClassFolder.weave(folder, List.of(), List.of(), warning -> fail(warning));
    return sources.stream()
        .map(source -> source.getFileName().toString().replace(".java", ""))
        .map(name -> DynamicTest.dynamicTest(name, () -> run(name)))
        .toList();
  }

  private List<Path> extract(Path page, String assumed) throws IOException {
    List<Path> sources = new ArrayList<>();
    for (var snippet : SNIPPET.matcher(Files.readString(page)).results().toList()) {
      String name =
          page.getFileName().toString().replaceAll("\\W", "_") + "_" + (sources.size() + 1);
      String code = snippet.group(1);
      String imports =
          IMPORT.matcher(code).results().map(m -> m.group()).collect(Collectors.joining());
      String body = IMPORT.matcher(code).replaceAll("");
      String members =
          SEALED.matcher(body).results().map(m -> m.group()).collect(Collectors.joining());
      String source =
          "%s %s public class %s { %s public static void run() throws Exception {\n%s} }"
              .formatted(assumed, imports, name, members, SEALED.matcher(body).replaceAll(""));
      sources.add(Files.writeString(folder.resolve(name + ".java"), source));
    }
    return sources;
  }

  /**
   * The tutorial's class as it is after each step. The last of them runs the program and its test.
   */
  private List<Path> stepsOf(Path page) throws IOException {
    List<Path> sources = new ArrayList<>();
    StringBuilder imports = new StringBuilder();
    Map<String, String> members = new LinkedHashMap<>();
    for (var snippet : SNIPPET.matcher(Files.readString(page)).results().toList()) {
      String code = snippet.group(1);
      IMPORT.matcher(code).results().forEach(line -> imports.append(line.group()));
      code = IMPORT.matcher(code).replaceAll("").strip();
      String name = "tutorial_" + sources.size();
      String body = "";
      String rest = "";
      if (code.startsWith("class BoxOfficeTest")) {
        rest = "static " + code;
        body =
            "BoxOffice.main(new String[] {\"%s\"}); new BoxOfficeTest().unpaidSeatIsReleasedEvenAfterARestart(Path.of(\"%s\"));"
                .formatted(folder.resolve("main"), folder.resolve("test"));
      } else {
        for (String member : code.split("\n\n", -1)) {
          Matcher declared = MEMBER.matcher(member);
          members.put(declared.find() ? declared.group(1) : "", member);
        }
      }
      String source =
          "%s public class %s { static class BoxOffice { %s\n} %s public static void run() throws Exception { %s } }"
              .formatted(imports, name, String.join("\n", members.values()), rest, body);
      sources.add(Files.writeString(folder.resolve(name + ".java"), source));
    }
    return sources;
  }

  private void compile(List<Path> sources) throws IOException {
    JavaCompiler javac = ToolProvider.getSystemJavaCompiler();
    StringWriter messages = new StringWriter();
    List<String> options =
        List.of(
            "-proc:none", "-cp", System.getProperty("java.class.path"), "-d", folder.toString());
    try (StandardJavaFileManager files = javac.getStandardFileManager(null, null, null)) {
      var units = files.getJavaFileObjectsFromPaths(sources);
      boolean compiled = javac.getTask(messages, files, null, options, null, units).call();
      assertThat(compiled).as(messages.toString()).isTrue();
    }
  }

  private void run(String name) throws IOException {
    try (URLClassLoader loader = new URLClassLoader(new URL[] {folder.toUri().toURL()})) {
      loader.setDefaultAssertionStatus(true);
      assertTimeoutPreemptively(
          Duration.ofSeconds(60), () -> loader.loadClass(name).getMethod("run").invoke(null));
    }
  }
}
