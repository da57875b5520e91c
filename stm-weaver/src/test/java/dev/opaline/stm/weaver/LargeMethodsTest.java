package dev.opaline.stm.weaver;

import static dev.opaline.stm.weaver.Project.UNDO;
import static org.assertj.core.api.Assertions.assertThat;

import java.nio.file.Path;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;
import org.objectweb.asm.ClassReader;
import org.objectweb.asm.commons.CodeSizeEvaluator;
import org.objectweb.asm.tree.ClassNode;

/** A method that HotSpot compiles as it is written, it compiles when it is woven. */
class LargeMethodsTest {
  private Project project;

  @BeforeEach
  void open(@TempDir Path folder) {
    project = new Project(folder);
  }

  private void compile(String statement, int times) throws Exception {
    project.compile(
        17,
        """
        @Transactional class App {
          int n = 1; long sum; static int all; App other = this; int[] cells = {1, 2}; int last;
          void large(int[] a) { %s }
          %s
          String show() { return n + " " + sum + " " + all + " " + cells[0] + " " + last; }
          static Object run() {
            App app = new App();
            app.large(app.cells);
            return app.show();
          }
          public static void main(String[] args) {
            App app = new App();
            undo(() -> app.large(app.cells));
            System.out.println("undone: " + app.show());
            for (int i = 0; i < 3_000; i++) app.large(app.cells);
          }
        }
        """
            .formatted(statement.repeat(times), UNDO));
  }

  @ParameterizedTest
  @CsvSource({
    "other.sum = other.sum * 3 + n + all++;, 100",
    "last = n++;, 200",
    "a[0] = a[0] * 3 + a[1];, 200",
    "n = n * 3 + last;, 500" // only in the short form is it below 8,000 bytes
  })
  void itIsCompiledAndKeepsItsMeaning(String statement, int times) throws Exception {
    compile(statement, times);
    Object plain = project.run();
    project.weave();
    assertThat(project.warnings).isEmpty();
    assertThat(project.weave()).as("classes woven a second time").isZero();
    assertThat(project.run()).isEqualTo(plain);

    Project.Run run =
        project.java(
            "-Xbatch",
            "-XX:TieredStopAtLevel=3",
            "-XX:+PrintCompilation",
            "-cp",
            Project.pathOf(project.classes),
            "App");
    assertThat(run.output()).contains("undone: 1 0 0 1 0");
    assertThat(run.output().lines().filter(line -> line.contains("App::large")))
        .isNotEmpty()
        .noneMatch(line -> line.contains("SKIPPED"));
  }

  @ParameterizedTest
  @ValueSource(ints = {8, 17})
  void itDoesNotWaitForItsClassesInitializer(int release) throws Exception {
    project.compile(
        release,
        """
        @Transactional class Other { static int small; static double wide; }
        @Transactional class App implements Runnable {
          int n; long sum; String text = ""; static boolean stuck; static App one = new App();
          static {
            Thread thread = new Thread(one);
            thread.start();
            try { thread.join(60_000); } catch (InterruptedException e) { throw new Error(e); }
            stuck = thread.isAlive();
          }
          public void run() { %s }
        }
        class Main {
          public static void main(String[] args) {
            System.out.println(App.stuck + " " + App.one.n + " " + App.one.sum + " " + App.one.text.length() + " " + Other.small + " " + Other.wide);
          }
        }
        """
            .formatted(
                "sum = sum * 2 + n++; sum++; text = text.concat(\"a\"); Other.small ^= n; Other.wide += 0.5;"
                    .repeat(10)));
    Project.Run plain = project.java("-cp", Project.pathOf(project.classes), "Main");
    assertThat(plain.output()).startsWith("false 10 ");
    project.weave();
    assertThat(project.java("-cp", Project.pathOf(project.classes), "Main")).isEqualTo(plain);
  }

  @Test
  void oneThatCannotBeDrawsAWarning() throws Exception {
    compile("a[0] = a[1];", 1_200);
    project.weave();
    assertThat(project.warnings)
        .singleElement()
        .asString()
        .startsWith("App.large(int[]) grows too large");
  }

  @Test
  void theSlowPathsAreTooLargeToBeInlined() throws Exception {
    ClassNode node = new ClassNode();
    new ClassReader("dev.opaline.stm.woven.OutOfLine").accept(node, 0);
    node.methods.removeIf(method -> method.name.equals("<init>"));
    assertThat(node.methods)
        .isNotEmpty()
        .allSatisfy(
            method -> {
              CodeSizeEvaluator size = new CodeSizeEvaluator(null);
              method.instructions.accept(size);
              assertThat(size.getMinSize()).isGreaterThan(325);
            });
  }
}
