package dev.opaline.stm.weaver;

import static dev.opaline.stm.weaver.Project.AGENT;
import static dev.opaline.stm.weaver.Project.AGENT_JAR;
import static dev.opaline.stm.weaver.Project.UNDO;
import static org.assertj.core.api.Assertions.assertThat;

import java.nio.file.Files;
import java.nio.file.Path;
import java.util.zip.ZipEntry;
import java.util.zip.ZipFile;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** The agent's jar, in JVMs of its own. */
class AgentIT {

  private static final String MAIN =
      """
      public static void main(String[] args) {
        requireWoven(Box.class);
        Box box = new Box();
        try { atomic((Runnable) () -> { box.n++; Box.made++; throw new IllegalStateException(); }); } catch (IllegalStateException e) {}
        System.out.println(box.n + " " + Box.made);
      }
      """;

  private Project project;

  @BeforeEach
  void open(@TempDir Path folder) {
    project = new Project(folder);
  }

  private Project.Run runApp(String flag) throws Exception {
    return project.java(flag, "-cp", Project.pathOf(project.classes), "App");
  }

  @Test
  void aClassThatWasCompiledAgainIsNoFaultUnderTheAgent() throws Exception {
    project
        .compile(
            17, "@Transactional class Box { int n; static int made = 1; } class App {" + MAIN + "}")
        .weave();
    project.compile(
        17, "class Absent {} class User { void use(Box box, Absent absent) { box.n++; } }");
    Files.delete(project.classes.resolve("Absent.class"));
    assertThat(runApp("-ea").output()).contains("User uses Box.n, but is not woven");
    assertThat(runApp(AGENT)).isEqualTo(new Project.Run(0, "0 1"));
  }

  @Test
  void eitherWayInWorksAndNeitherIsNoticed() throws Exception {
    project.compile(
        17, "@Transactional class Box { int n; static int made = 1; } class App {" + MAIN + "}");
    assertThat(runApp("-ea").output()).contains("IllegalStateException: Box has not been woven");
    assertThat(runApp(AGENT)).isEqualTo(new Project.Run(0, "0 1"));
    assertThat(project.java("-jar", AGENT_JAR, "--class-path", Project.pathOf(), project.classes))
        .isEqualTo(new Project.Run(0, "Classes woven: 2"));
    assertThat(runApp("-ea")).isEqualTo(new Project.Run(0, "0 1"));
    assertThat(runApp(AGENT + "=include=*")).isEqualTo(new Project.Run(0, "0 1"));
  }

  @Test
  void aClosedModuleThatKnowsNothingOfTheLibraryCanBeIncluded() throws Exception {
    Path lib = project.root.resolve("lib");
    Project.javac(
        "-d",
        lib,
        project.write("a/module-info.java", "module lib { exports lib; }"),
        project.write(
            "a/Box.java",
            "package lib; public class Box { public int n; public static int made = 1; }"));
    Project.javac(
        "-p",
        Project.pathOf(lib),
        "-d",
        project.classes,
        project.write(
            "b/module-info.java", "module app { requires lib; requires dev.opaline.stm; }"),
        project.write(
            "b/App.java",
            "package app; import lib.Box;" + Project.IMPORTS + "public class App {" + MAIN + "}"));
    assertThat(
            project.java(
                AGENT + "=include=lib.Box,lib.*",
                "-p",
                Project.pathOf(lib, project.classes),
                "-m",
                "app/app.App"))
        .isEqualTo(new Project.Run(0, "0 1"));
  }

  @Test
  void aClassThatCannotBeWovenDoesNotLoad() throws Exception {
    project.compile(
        17,
        """
        class Mail { @InTransaction("later") void send(int[] to) {} }
        class App {
          public static void main(String[] args) {
            try { new Mail(); } catch (LinkageError e) { System.out.println("refused: " + e.getCause().getMessage()); }
          }
        }
        """);
    assertThat(runApp(AGENT).output().lines())
        .hasSize(2)
        .allMatch(
            line ->
                line.contains("Cannot weave Mail.send(int")
                    && line.contains("target 'later' is no method"))
        .anyMatch(line -> line.startsWith("refused"));
  }

  @Test
  void aMissingLibraryAndBadOptionsAreNamed() throws Exception {
    project.compile(17, "class App { int n; public static void main(String[] args) {} }");
    assertThat(project.java(AGENT + "=include=App", "-cp", project.classes, "App").output())
        .contains("App: its class loader does not see stm-core");
    assertThat(runApp(AGENT + "=inclde=App"))
        .satisfies(
            run ->
                assertThat(run.status() + run.output())
                    .startsWith("2Opaline agent: unknown option"));
    assertThat(runApp(AGENT + "=include=a,,b").output()).contains("'' is no pattern");
  }

  @Test
  void theJarHoldsNothingOutsideTheWeaversPackage() throws Exception {
    try (ZipFile jar = new ZipFile(AGENT_JAR.toFile())) {
      assertThat(jar.stream().map(ZipEntry::getName).filter(name -> name.endsWith(".class")))
          .allMatch(name -> name.startsWith("dev/opaline/stm/weaver/"))
          .contains("dev/opaline/stm/weaver/asm/ClassReader.class");
    }
  }

  @Test
  void aPatternThatIncludesNothingIsNamed() throws Exception {
    project.compile(17, "class App { int n; public static void main(String[] args) {} }");
    assertThat(runApp(AGENT + "=include=java.util.*,App,com.acne.*").output().lines())
        .satisfiesExactly(
            line -> assertThat(line).contains("'java.util.*' includes nothing", "JDK"),
            line -> assertThat(line).contains("'com.acne.*' includes nothing"));
  }

  private static final String HAND =
      """
      interface Hand { int[] cards(); }
      @Transactional class Deck implements Hand { int[] cards = {1}; public int[] cards() { return cards; } }
      """;

  @Test
  void aCallerThatKnowsOnlyAnInterfaceIsWovenThoughItLoadsFirst() throws Exception {
    project.compile(
        17,
        HAND
            + """
        class App { %s
          public static void main(String[] args) throws Exception {
            Hand hand = (Hand) Class.forName("Deck").getDeclaredConstructor().newInstance();
            undo(() -> hand.cards()[0] = 9);
            System.out.println(hand.cards()[0]);
          }
        }
        """
                .formatted(UNDO));
    assertThat(runApp(AGENT)).isEqualTo(new Project.Run(0, "1"));
  }

  @Test
  void aCallerThatCouldNotBeForeseenIsNamed() throws Exception {
    project.compile(
        17,
        HAND
            + """
        class App {
          public static void main(String[] args) throws Exception {
            ((Hand) Class.forName("Deck").getDeclaredConstructor().newInstance()).cards()[0] = 9;
          }
        }
        """);
    assertThat(runApp(AGENT).output())
        .contains("Deck.cards may hand a transactional array through Hand to App");
  }

  /** Runs {@code Inner.main} in a loader that defines classes from memory, and serves no files. */
  private Project.Run runFromMemory(String source) throws Exception {
    Project hidden = new Project(project.root.resolve("hidden")).compile(17, source);
    project.compile(
        17,
        """
        class App extends ClassLoader {
          protected Class<?> findClass(String name) throws ClassNotFoundException {
            try {
              byte[] bytes = java.nio.file.Files.readAllBytes(java.nio.file.Path.of(System.getProperty("from"), name + ".class"));
              return defineClass(name, bytes, 0, bytes.length);
            } catch (IOException e) { throw new ClassNotFoundException(name); }
          }
          public static void main(String[] args) throws Exception {
            var main = new App().loadClass("Inner").getDeclaredMethod("main");
            main.setAccessible(true);
            main.invoke(null);
          }
        }
        """);
    return project.java(
        AGENT, "-Dfrom=" + hidden.classes, "-cp", Project.pathOf(project.classes), "App");
  }

  @Test
  void aLoaderThatServesNoFilesHasItsFieldsWoven() throws Exception {
    assertThat(
            runFromMemory(
                """
            @Transactional class Box { int n = 1; }
            class Plain { int n = 1; }
            class Inner { %s
              static void main() {
                Box box = new Box(); Plain plain = new Plain();
                undo(() -> { box.n = 5; box.n++; plain.n++; });
                System.out.println(box.n + " " + plain.n);
              }
            }
            """
                    .formatted(UNDO)))
        .isEqualTo(new Project.Run(0, "1 2"));
  }

  @Test
  void andItsArraysRefusedByName() throws Exception {
    Project.Run run =
        runFromMemory(
            """
            @Transactional class Box { final int[] cells = {1}; }
            class Inner { static void main() { new Box().cells[0]++; } }
            """);
    assertThat(run.status()).isOne();
    assertThat(run.output())
        .contains("Cannot weave Box: Inner uses Box.cells, and was left unwoven");
  }
}
