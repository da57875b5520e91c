package dev.opaline.stm.weaver;

import static org.assertj.core.api.Assertions.assertThat;

import java.nio.file.Path;
import java.util.List;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** What Kotlin's compiler makes of the annotations, and of arrays. */
class KotlinTest {
  /** That module is built later than this one. */
  private static final Path LIBRARY =
      Path.of("../stm-kotlin/src/main/kotlin/dev/opaline/stm/kotlin").toAbsolutePath();

  private static final String SOURCE =
      """
      import dev.opaline.stm.annotations.*
      import dev.opaline.stm.kotlin.*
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
      object Blocks {
        fun prints() = atomic { println() }
        suspend fun adds(list: ArrayList<Int>) = atomically(kotlin.time.Duration.INFINITE) { list.add(1) }
        fun later() = atomic { afterCommit { println() } }
        fun once() = locking { println() }
      }
      object App {
        @JvmStatic fun run(): Any {
          val box = Box(); val inner = box.In()
          List(2) { thread { repeat(100_000) { box.step(2); inner.step(); box.open++; Box.far += 2; Single.n++ } } }.forEach { it.join() }
          return listOf(box.a, box.b, Box.shared, box.hidden(), box.open, Box.far, Single.n).toString()
        }
      }
      """;

  /**
   * Each function is tried in a block, in one that is undone, and outside; beside a plain array.
   */
  private static final String ARRAYS =
      """
      import dev.opaline.stm.*
      import dev.opaline.stm.annotations.*

      @Transactional class Row { val cells = intArrayOf(5, 3, 9, 1, 7) }
      object App {
        val functions = listOf<(IntArray) -> Any?>(
          { it.fill(8) }, { it.fill(8, 2) }, { it.fill(8, toIndex = 2) }, { it.fill(8, 1, 3) }, { it.fill(8, 3, 9) },
          { it.sort() }, { it.sort(1, 4) }, { it.sort(fromIndex = 2) }, { it.sortDescending() }, { it.sortDescending(2, 5) },
          { it.reverse() }, { it.reverse(0, 3) }, { it.reverse(3, 1) }, { it.shuffle(kotlin.random.Random(1)) },
          { intArrayOf(4, 6).copyInto(it) === it }, { intArrayOf(4, 6, 8).copyInto(it, 1, endIndex = 2) === it },
          { it.copyInto(it, 1, 0, 3) === it }, { it.copyInto(IntArray(6), 1).toList() }, { it.copyInto(it, 1) },
          { it.copyOfRange(0, 2).toList() }, { it.copyOfRange(3, 6) }, { it.sum() }, { 2 in it }, { it.joinToString() },
          { it.sortedArray().toList() }, { it.lastIndex }, { (it + it).toList() },
          { it.first() }, { it.last() }, { it.getOrNull(0) }, { it.getOrNull(3) }, { it.getOrNull(5) }, { it.copyOf(0).last() },
          { it.binarySearch(2, 0, 3) }, { it.binarySearch(4, toIndex = 3) }, { it.binarySearch(7, 3) },
          { it.toTypedArray().binarySearch(1, reverseOrder(), 2, 4) }, { arrayOf(it).contentDeepToString() },
          { val own = listOf(3, 1).toIntArray(); own.sort(); own.iterator().next() },
          { val own = it.copyOfRange(0, 2); own.reverse(); own.asList() },
          { val own = "ab".encodeToByteArray(); own.reverse(); java.nio.ByteBuffer.wrap(own).get() },
          { val own = listOf(1, 2).toIntArray(); own[0] = 10; own.sum() },
          { val names = it.map(Int::toString).toTypedArray(); names[1] = "z"; names.sortWith(reverseOrder()); names.toList() },
          { val text = "abc".toCharArray().sortedArray(); text[0] = 'z'; text.concatToString() })

        fun outcome(function: (IntArray) -> Any?, cells: IntArray): String {
          cells[0] = 2
          val result = try { function(cells) } catch (e: RuntimeException) { "refused" }
          return "$result ${cells.contentToString()}"
        }

        @JvmStatic fun run(): Any = functions.map { function ->
          val rows = List(3) { Row() }
          Stm.tryAtomic(Block<RuntimeException> { outcome(function, rows[0].cells); Stm.abort(1) })
          val undone = if (rows[0].cells.contentEquals(Row().cells)) "undone" else "kept"
          val inside = Stm.atomic(Computation<String, RuntimeException> { outcome(function, rows[1].cells) })
          listOf(inside, outcome(function, rows[2].cells), undone)
        }
      }
      """;

  @TempDir Path folder;

  private Project compile(String source) throws Exception {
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
            Project.pathOf(
                Project.locationOf("kotlin.Unit"), Project.locationOf("kotlinx.coroutines.Job")),
            "-d",
            project.classes,
            LIBRARY.resolve("Blocks.kt"),
            LIBRARY.resolve("Suspending.kt"),
            project.write("App.kt", source));
    assertThat(compiled.status()).as(compiled.output()).isZero();

    return project;
  }

  @Test
  @Tag("slow")
  void functionsOnArraysGoThroughTheTransaction() throws Exception {
    Project project = compile(ARRAYS);
    var plain = ((List<?>) project.run()).stream().map(each -> ((List<?>) each).get(1)).toList();

    project.weave();

    assertThat(project.run())
        .isEqualTo(plain.stream().map(outcome -> List.of(outcome, outcome, "undone")).toList());
    assertThat(project.warnings).isEmpty();
  }

  @Test
  @Tag("slow")
  void additionsAreOneStepAndAnnotationsThatCannotWorkAreNamed() throws Exception {
    Project project = compile(SOURCE);
    project.weave();

    assertThat(project.run())
        .isEqualTo("[200000, 400000, -200000, 200000, 200000, 400000, 200000]");
    assertThat(project.warnings)
        .satisfiesExactlyInAnyOrder(
            text -> assertThat(text).startsWith("Blocks.prints passes a block to atomic that"),
            text -> assertThat(text).startsWith("Blocks.adds passes a block to atomically that"),
            text -> assertThat(text).startsWith("Mistakes.inlined is @Atomic and inline"),
            text -> assertThat(text).startsWith("Mistakes.suspends is @Atomic and suspend"),
            text -> assertThat(text).startsWith("Mistakes$Companion is a companion object"));
  }
}
