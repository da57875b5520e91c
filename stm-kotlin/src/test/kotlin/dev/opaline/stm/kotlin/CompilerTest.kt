package dev.opaline.stm.kotlin

import kotlinx.coroutines.delay
import kotlinx.coroutines.flow.toList
import org.assertj.core.api.Assertions.assertThat
import org.jetbrains.kotlin.cli.jvm.K2JVMCompiler
import org.junit.jupiter.api.Test
import org.junit.jupiter.api.io.TempDir
import java.io.ByteArrayOutputStream
import java.io.PrintStream
import java.net.URLClassLoader
import java.nio.file.Path
import kotlin.io.path.readText
import kotlin.io.path.writeText

/** What must compile, and what must not. */
class CompilerTest {
    @TempDir lateinit var folder: Path

    private fun compile(sources: List<String>): String {
        val files =
            sources.mapIndexed {
                i,
                text,
                ->
                folder.resolve("Snippet$i.kt").apply { writeText("package s$i\n$text") }
            }
        val messages = ByteArrayOutputStream()
        val options = listOf("-no-stdlib", "-cp", System.getProperty("java.class.path"), "-d", "$folder")
        K2JVMCompiler().exec(PrintStream(messages), *(options + files.map { "$it" }).toTypedArray())
        return messages.toString()
    }

    @Test
    fun `a suspending call inside a block does not compile`() {
        val blocks =
            "atomic readOnly snapshot locking subtask irrevocable outside atomically observe afterCommit"
                .split(
                    " ",
                )
        val calls = blocks.map { "$it { delay(1) }" } + "orElse({ delay(1) }, {})" + "atomic { atomically {} }"
        val messages =
            compile(
                calls.map { "import dev.opaline.stm.kotlin.*\nimport kotlinx.coroutines.*\nsuspend fun f() { $it }" },
            )

        assertThat(messages.lines().filter { "error:" in it }).hasSameSizeAs(calls).allMatch {
            "suspension functions" in
                it
        }
    }

    @Test
    fun `the manual's snippets run`() {
        val page = Path.of("../docs/kotlin.md").readText()
        val snippets = Regex("(?s)```kotlin\n(.*?)```").findAll(page).map { it.groupValues[1] }.toList()
        assertThat(snippets).isNotEmpty()
        assertThat(compile(snippets)).doesNotContain("error:")

        URLClassLoader(arrayOf(folder.toUri().toURL())).use { loader ->
            snippets.indices.forEach { loader.loadClass("s$it.Snippet${it}Kt").getMethod("main").invoke(null) }
        }
    }
}
