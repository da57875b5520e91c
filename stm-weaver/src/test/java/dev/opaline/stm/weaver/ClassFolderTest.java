package dev.opaline.stm.weaver;

import static dev.opaline.stm.weaver.Project.UNDO;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import java.io.ByteArrayOutputStream;
import java.io.PrintStream;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.List;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** Weaving at build time. */
class ClassFolderTest {

  private Project project;

  @BeforeEach
  void open(@TempDir Path folder) {
    project = new Project(folder);
  }

  @ParameterizedTest
  @ValueSource(ints = {8, 11, 17, 21, 25})
  void eachClassFileVersionIsWovenOnce(int release) throws Exception {
    assumeTrue(release <= Runtime.version().feature());
    project.compile(
        release,
        """
        @Transactional class Box { private int n; class In { void up() { n++; } } int n() { return n; } }
        interface Face { @Atomic default int twice(Box.In in) { in.up(); in.up(); return 2; } }
        enum Way { UP, DOWN }
        class Bystander { static int[] table = {1}; int n; int f(Box box) { return table[n++] + "".length(); } }
        class App implements Face {
          %s
          static Object run() {
            Box box = new Box();
            Box.In in = box.new In();
            undo(() -> new App().twice(in));
            return new App().twice(in) + " " + box.n();
          }
        }
        """
            .formatted(UNDO));
    byte[] bystander = project.bytesOf("Bystander");
    assertThat(project.run()).isEqualTo("2 4");
    assertThat(project.weave()).isEqualTo(release == 8 ? 2 : 3);
    assertThat(project.run()).isEqualTo("2 2");
    assertThat(project.weave()).isZero();
    assertThat(project.bytesOf("Bystander")).isEqualTo(bystander);
    assertThat(project.warnings).isEmpty();
  }

  @Test
  void aConstructorMayWriteFieldsBeforeSuper() throws Exception {
    assumeTrue(Runtime.version().feature() >= 25);
    project.compile(
        25,
        """
        @Transactional class Base { int seen; Base() { seen = peek(); } int peek() { return 0; } }
        @Transactional class App extends Base {
          int early;
          App(int n) { if (n > 0) { early = n; } else { early = -1; } super(); early++; }
          int peek() { return early; }
          %s
          static Object run() {
            List<App> made = new ArrayList<>();
            undo(() -> { made.add(new App(5)); made.get(0).early = 0; });
            return made.get(0).seen + " " + made.get(0).early;
          }
        }
        """
            .formatted(UNDO));
    project.weave();
    assertThat(project.run()).isEqualTo("5 6");
  }

  @Test
  void aLaterWeavingMayIncludeMore() throws Exception {
    project.compile(
        17,
        """
        class Lib { int n; int[] cells = {0}; }
        @Transactional class App {
          int own = 1;
          %s
          static Object run() {
            Lib lib = new Lib();
            App app = new App();
            undo(() -> { lib.n++; lib.cells[0]++; app.own++; });
            return "" + lib.n + lib.cells[0] + app.own;
          }
        }
        """
            .formatted(UNDO));
    project.weave();
    assertThat(project.run()).isEqualTo("101");
    assertThat(project.weave("Lib")).isEqualTo(2);
    assertThat(project.run()).isEqualTo("001");
    assertThat(project.weave("Lib") + project.weave()).isZero();
  }

  @Test
  void theDefaultSerialVersionStays() throws Exception {
    project.compile(
        17,
        """
        @Transactional class App implements Serializable {
          int n;
          @Atomic void up() { n++; }
          static Object run() { return ObjectStreamClass.lookup(App.class).getSerialVersionUID(); }
        }
        """);
    Object before = project.run();
    assertThat(project.weave()).isOne();
    assertThat(project.run()).isEqualTo(before);
  }

  @Test
  void typesThatTheCallerMayNotNameStillWork() throws Exception {
    Project.javac(
        "-cp",
        Project.pathOf(),
        "-d",
        project.classes,
        project.write(
            "Api.java",
            "package lib;"
                + Project.IMPORTS
                + "@Transactional public class Api { public Inner one = new Inner(); public Inner[] all = {one}; } class Inner {}"));
    project.compile(
        17,
        "class App { static Object run() { lib.Api api = new lib.Api(); Object first = api.all[0]; api.one = null; return first != null; } }");
    project.weave();
    assertThat(project.run()).isEqualTo(true);
  }

  @Test
  void aCallerOfAClassThatWasCompiledAnewFailsOrFollows() throws Exception {
    project
        .compile(
            17,
            "@Transactional class Box { int n = 3; } class App { static Object run() { return new Box().n; } }")
        .weave();
    project.compile(17, "@Transactional class Box { int n = 4; }");
    assertThatThrownBy(project::run).rootCause().hasMessageContaining("Box has not been woven");
    project.compile(17, "class Box { int n = 5; }");
    assertThat(project.run()).isEqualTo(5);
  }

  @Test
  void everyClassThatCannotBeWovenIsReportedAndNothingChanges() throws Exception {
    project.compile(
        17,
        """
        @Transactional class Fine { int n; }
        abstract class A { @Atomic abstract void f(int x); }
        class B { @InTransaction("none") void f() {} }
        class C { @InTransaction("g") void f() {} void g(int x) {} }
        class D { @InTransaction("g") void f() {} static void g() {} }
        class E { @InTransaction("f") void f() {} }
        class F { @InTransaction("g") void f() {} void g() throws IOException {} }
        class G { @Atomic @NotTransactional void f() {} }
        class Gone {}
        @Transactional class H extends Gone {}
        @Transactional class I { int n; void f() { %s } }
        @Transactional class Old { int n; }
        """
            .formatted("n = n;".repeat(6_000)));
    Files.delete(project.classes.resolve("Gone.class"));
    byte[] old = project.bytesOf("Old");
    old[7] = 50;
    Files.write(project.classes.resolve("Old.class"), old);
    Files.write(project.classes.resolve("Cut.class"), Arrays.copyOf(old, 40));
    project.write("classes/Empty.class", "");
    byte[] fine = project.bytesOf("Fine");
    assertThatThrownBy(project::weave)
        .isInstanceOf(WeavingException.class)
        .hasMessageContainingAll(
            "A.f(int): it has no body",
            "B.f(): its @InTransaction target 'none' is no method",
            "C.f(): its @InTransaction target 'g' is no method",
            "D.f(): its @InTransaction target 'g' is static",
            "E.f(): its @InTransaction target 'f' is @InTransaction itself",
            "F.f(): its @InTransaction target 'g' throws java.io.IOException",
            "G.f(): it is both",
            "H: its superclass Gone is not on the class path",
            "I.f: its code would grow past",
            "Old: its class file has version 50",
            "Cut.class: its class file is damaged",
            "Empty.class: it is not a class file");
    assertThat(project.bytesOf("Fine")).isEqualTo(fine);
  }

  @Test
  void theCommandLineExplainsMistakes() {
    assertThat(command()).startsWith("2 Give each option");
    assertThat(command("--includ", "a.*", "x")).startsWith("2 Unexpected argument '--includ'");
    assertThat(command("--include", "a/b", "x")).startsWith("2 'a/b' is no pattern");
    assertThat(command(project.classes.toString())).startsWith("1 ").contains("is not a folder");
  }

  private static String command(String... args) {
    ByteArrayOutputStream text = new ByteArrayOutputStream();
    PrintStream out = new PrintStream(text, true, StandardCharsets.UTF_8);
    return Main.run(List.of(args), out, out) + " " + text.toString(StandardCharsets.UTF_8);
  }
}
