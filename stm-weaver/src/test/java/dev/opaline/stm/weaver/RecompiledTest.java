package dev.opaline.stm.weaver;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.nio.file.Files;
import java.nio.file.Path;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

/** An IDE compiles one class again, in a folder that the build has woven. */
class RecompiledTest {
  private static final String CHECKED = "-Dopaline.check=true";

  private Project project;

  @BeforeEach
  void build(@TempDir Path folder) throws Exception {
    project = new Project(folder);
    project
        .compile(
            17,
            """
            @Transactional class Box {
              int n; static long all; final int[] cells = {0}; final String name = "b".repeat(2);
              @NotTransactional int hits;
              int[] cells() { return cells; }
              int[] values() { return cells; }
            }
            class Crate extends Box {}
            @Transactional enum Size { SMALL }
            class App {
              static Object run() { requireWoven(Box.class); return "checked"; }
              public static void main(String[] args) { System.out.println(new Box().name); }
            }
            """)
        .weave();
  }

  private void recompile(String member) throws Exception {
    project.compile(17, "class User { " + member + " }");
  }

  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      value = {
        "void use(Box box) { box.n++; } | uses Box.n",
        "int use(Crate crate) { return crate.n; } | uses Crate.n",
        "void use() { Box.all = 1; } | uses Box.all",
        "void use(Box box) { box.cells[0]++; } | uses Box.cells",
        "void use(Box box) { box.cells()[0]++; } | uses Box.cells",
        "int use(Box box) { return box.cells.length; } | uses Box.cells",
        "void use(Box box) { box.values()[0]++; } | uses Box.values",
        "@NotTransactional int own; void use(Box box) { box.n++; } | uses Box.n",
        "@Atomic void use() {} | has @Atomic"
      })
  void theStartUpCheckNamesItUntilItIsWoven(String member, String fault) throws Exception {
    recompile(member);
    assertThatThrownBy(project::run)
        .rootCause()
        .isInstanceOf(IllegalStateException.class)
        .hasMessageStartingWith("User " + fault + ", but is not woven");

    Project again = new Project(project.root.resolve("again")); // a folder is read only once
    Files.createDirectories(again.root);
    Files.move(project.classes, again.classes);
    assertThat(again.weave()).isOne();
    assertThat(again.run()).isEqualTo("checked");
  }

  @ParameterizedTest
  @ValueSource(
      strings = {
        "String use(Box box) { return box.name + box.hits++ + Size.values().length; }",
        "@NotTransactional int use(Box box) { return box.n; }",
        "Atomic found;",
        "java.util.function.Function<Box, int[]> use = Box::cells;",
        "String use = \"Ldev/opaline/stm/annotations/Atomic;\";"
      })
  void aClassThatNeedsNoWeavingIsNoFault(String member) throws Exception {
    recompile(member);
    Files.writeString(project.classes.resolve("Damaged.class"), "no class");
    assertThat(project.run()).isEqualTo("checked");
  }

  @Test
  void aBridgeToAnAtomicMethodIsNoFault() throws Exception {
    recompile(
        "static class Base { @Atomic public void use() {} } public static class Open extends Base {}");
    project.weave();
    assertThat(project.run()).isEqualTo("checked");
  }

  @Test
  void checkedModeNamesIt() throws Exception {
    recompile("void use(Box box) { box.n++; }");
    Project.Run checked = project.java(CHECKED, "-cp", Project.pathOf(project.classes), "App");
    assertThat(checked.status()).isOne();
    assertThat(checked.output())
        .contains("User uses Box.n, but is not woven", "Run the build again");
  }

  @Test
  void checkedModeOnlyWarnsOfAFolderThatWasNeverWoven() throws Exception {
    recompile("int use(Box box) { return box.n; }");
    Path tests = Files.createDirectory(project.root.resolve("tests"));
    Files.move(project.classes.resolve("User.class"), tests.resolve("User.class"));
    Project.Run run = project.java(CHECKED, "-cp", Project.pathOf(project.classes, tests), "App");
    assertThat(run.status()).isZero();
    assertThat(run.output()).contains("warning: User uses Box.n, but is not woven");
  }
}
