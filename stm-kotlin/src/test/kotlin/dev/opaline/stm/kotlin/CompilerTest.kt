package dev.opaline.stm.kotlin

import org.assertj.core.api.Assertions.assertThat
import org.jetbrains.kotlin.cli.jvm.K2JVMCompiler
import org.junit.jupiter.api.Test
import org.junit.jupiter.api.io.TempDir
import java.net.URLClassLoader
import java.nio.file.Path
import kotlin.io.path.readText
import kotlin.io.path.writeText

/** What must compile, and what must not. */
class CompilerTest {
    @TempDir lateinit var folder: Path

    /** In a child, because the compiler needs `Unsafe`, which the tests may be denied. */
    private fun compile(sources: List<String>): String {
        val files = sources.indices.map { folder.resolve("Snippet$it.kt") }
        files.forEachIndexed { i, file -> file.writeText("package s$i\n${sources[i]}") }
        val classPath = System.getProperty("java.class.path")
        val java = listOf("${System.getProperty("java.home")}/bin/java", "-XX:TieredStopAtLevel=1", "-cp", classPath)
        val compiler = listOf(K2JVMCompiler::class.java.name, "-no-stdlib", "-cp", classPath, "-d", "$folder")
        val process = ProcessBuilder(java + compiler + files.map { "$it" }).redirectErrorStream(true).start()
        return process.inputReader().use { it.readText() }
    }

    @Test
    fun `a suspending call inside a block does not compile`() {
        val blocks = "atomic readOnly snapshot locking subtask irrevocable outside atomically observe afterCommit"
        val calls =
            blocks.split(" ").map { "$it { delay(1) }" } + "orElse({ delay(1) }, {})" + "atomic { atomically {} }"
        val imports = "import dev.opaline.stm.kotlin.*\nimport kotlinx.coroutines.*"

        val errors = compile(calls.map { "$imports\nsuspend fun f() { $it }" }).lines().filter { "error:" in it }

        assertThat(errors).hasSameSizeAs(calls).allMatch { "suspension functions" in it }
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
