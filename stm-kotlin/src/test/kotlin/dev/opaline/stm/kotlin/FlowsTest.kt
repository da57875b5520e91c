package dev.opaline.stm.kotlin

import dev.opaline.stm.TRef
import dev.opaline.stm.collections.TMap
import kotlinx.coroutines.ExperimentalCoroutinesApi
import kotlinx.coroutines.async
import kotlinx.coroutines.cancelAndJoin
import kotlinx.coroutines.delay
import kotlinx.coroutines.flow.first
import kotlinx.coroutines.flow.take
import kotlinx.coroutines.flow.toList
import kotlinx.coroutines.launch
import kotlinx.coroutines.test.runCurrent
import kotlinx.coroutines.test.runTest
import kotlinx.coroutines.withTimeoutOrNull
import org.assertj.core.api.Assertions.assertThat
import org.assertj.core.api.Assertions.assertThatThrownBy
import org.junit.jupiter.api.Test
import java.io.IOException
import java.util.concurrent.CountDownLatch
import kotlin.concurrent.thread
import kotlin.time.Duration.Companion.seconds

@OptIn(ExperimentalCoroutinesApi::class)
class FlowsTest {
    private var name by TRef<String?>(null)

    @Test
    fun `an observer gets each result that differs until it is cancelled`() =
        runTest {
            var runs = 0
            val seen = mutableListOf<Int?>()
            val collector = launch { observe { name?.length.also { runs++ } }.toList(seen) }
            for (next in listOf("ab", "cd", null)) {
                runCurrent()
                name = next
            }
            runCurrent()
            collector.cancelAndJoin()
            val before = runs
            name = "later"
            runCurrent()

            assertThat(seen).containsExactly(null, 2, null)
            assertThat(runs).isEqualTo(before)
        }

    @Test
    fun `a slow collector gets the latest result next`() =
        runTest {
            val seen = mutableListOf<String?>()
            backgroundScope.launch {
                observe { name }.collect {
                    seen += it
                    delay(10.seconds)
                }
            }
            repeat(5) { delay(1.seconds).run { name = "name $it" } }
            delay(60.seconds)
            assertThat(seen).containsExactly(null, "name 4")
        }

    @Test
    fun `a query may wait and its exception fails the flow`() =
        runTest {
            val first = async { observe { name ?: retry() }.first() }
            runCurrent()
            name = "ada"
            assertThat(first.await()).isEqualTo("ada")
            assertThat(runCatching { observe { throw IOException("no") }.first() }.exceptionOrNull()).hasMessage("no")
        }

    @Test
    fun `a feed gives every commit and merges those beyond its buffer`() =
        runTest {
            val stock = TMap(mapOf("pear" to 3))
            val deltas = async { feed(stock, buffer = 2).take(3).toList() }
            runCurrent()
            (4..9).forEach { stock["pear"] = it }

            assertThat(deltas.await().map { it.of(stock).single().after() }).containsExactly(3, 4, 9)
            assertThatThrownBy { feed(mapOf(1 to 2)) }.hasMessageContaining("TMap")
        }

    @Test
    fun `a feed holds no thread behind a locking block and misses nothing of it`() =
        runTest {
            val stock = TMap(mapOf("pear" to 3))
            val written = CountDownLatch(1)
            val released = CountDownLatch(1)
            thread {
                locking {
                    stock["pear"] = 4
                    written.countDown()
                    released.await()
                }
            }
            written.await()
            assertThat(withTimeoutOrNull(1.seconds) { feed(stock).first() }).isNull()

            val deltas = async { feed(stock).first { it.of(stock).single().after() == 4 } }
            runCurrent()
            released.countDown()
            assertThat(deltas.await().commits()).isZero()
        }
}
