package dev.opaline.stm.weaver;

import static org.assertj.core.api.Assertions.assertThat;

import java.nio.file.Path;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** What Kotlin's compiler makes of the annotations. */
class KotlinTest {
  private static final String SOURCE =
      """
      import dev.opaline.stm.annotations.*
      import kotlin.concurrent.thread

      @Transactional class Box {
        var a = 0; var b = 0L; var open = 0
        private var hidden = 0
        fun step(two: Int) { a++; b += two; shared-- }
        inner class In { fun step() { hidden++ } }
        fun hidden() = hidden
        companion object { var shared = 0; var far = 0 }
      }
      @Transactional object Single { var n = 0 }
      class Mistakes {
        var n = 0
        @Atomic inline fun inlined(step: () -> Unit) { step() }
        @Atomic suspend fun suspends() { n++ }
        @Transactional companion object { var count = 0 }
      }
      object App {
        @JvmStatic fun run(): Any {
          val box = Box(); val inner = box.In()
          List(2) { thread { repeat(100_000) { box.step(2); inner.step(); box.open++; Box.far += 2; Single.n++ } } }.forEach { it.join() }
          return listOf(box.a, box.b, Box.shared, box.hidden(), box.open, Box.far, Single.n).toString()
        }
      }
      """;

  @Test
  @Tag("slow")
  void additionsAreOneStepAndAnnotationsThatCannotWorkAreNamed(@TempDir Path folder)
      throws Exception {
    Project project = new Project(folder);
    Project.Run compiled =
        project.java(
            "-XX:TieredStopAtLevel=1",
            "-cp",
            System.getProperty("java.class.path"),
            "org.jetbrains.kotlin.cli.jvm.K2JVMCompiler",
            "-no-stdlib",
            "-no-reflect",
            "-nowarn",
            "-cp",
            Project.pathOf(Project.locationOf("kotlin.Unit")),
            "-d",
            project.classes,
            project.write("App.kt", SOURCE));
    assertThat(compiled.status()).as(compiled.output()).isZero();

    project.weave();

    assertThat(project.run())
        .isEqualTo("[200000, 400000, -200000, 200000, 200000, 400000, 200000]");
    assertThat(project.warnings)
        .satisfiesExactlyInAnyOrder(
            text -> assertThat(text).startsWith("Mistakes.inlined is @Atomic and inline"),
            text -> assertThat(text).startsWith("Mistakes.suspends is @Atomic and suspend"),
            text -> assertThat(text).startsWith("Mistakes$Companion is a companion object"));
  }
}
