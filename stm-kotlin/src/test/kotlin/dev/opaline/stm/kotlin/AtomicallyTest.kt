package dev.opaline.stm.kotlin

import dev.opaline.stm.Access
import dev.opaline.stm.TBoolean
import dev.opaline.stm.TClock
import dev.opaline.stm.TInt
import dev.opaline.stm.TLong
import dev.opaline.stm.TransactionTimeoutException
import dev.opaline.stm.Transactor
import dev.opaline.stm.collections.TQueue
import kotlinx.coroutines.CoroutineStart
import kotlinx.coroutines.Dispatchers
import kotlinx.coroutines.ExperimentalCoroutinesApi
import kotlinx.coroutines.TimeoutCancellationException
import kotlinx.coroutines.async
import kotlinx.coroutines.cancel
import kotlinx.coroutines.delay
import kotlinx.coroutines.joinAll
import kotlinx.coroutines.launch
import kotlinx.coroutines.runBlocking
import kotlinx.coroutines.test.currentTime
import kotlinx.coroutines.test.runCurrent
import kotlinx.coroutines.test.runTest
import kotlinx.coroutines.withTimeout
import kotlinx.coroutines.yield
import org.assertj.core.api.Assertions.assertThat
import org.assertj.core.api.Assertions.assertThatThrownBy
import org.junit.jupiter.api.Test
import java.io.IOException
import java.time.Instant
import java.util.concurrent.ConcurrentLinkedQueue
import java.util.concurrent.CountDownLatch
import kotlin.concurrent.thread
import kotlin.random.Random
import kotlin.time.Duration.Companion.microseconds
import kotlin.time.Duration.Companion.seconds

@OptIn(ExperimentalCoroutinesApi::class)
class AtomicallyTest {
    private val jobs = TQueue<Int>()

    @Test
    fun `it runs in the calling coroutine and suspends only to wait`() =
        runTest {
            val caller = Thread.currentThread()
            val taken =
                async(start = CoroutineStart.UNDISPATCHED) { atomically { jobs.take() to Thread.currentThread() } }
            assertThat(taken.isCompleted).isFalse()
            thread { jobs.add(7) }.join()
            assertThat(jobs).containsExactly(7)
            assertThat(taken.await()).isEqualTo(7 to caller)
            assertThat(async(start = CoroutineStart.UNDISPATCHED) { atomically { 1 } }.isCompleted).isTrue()
        }

    @Test
    fun `a commit returns its result although the coroutine is cancelled in the block`() =
        runTest {
            val got = mutableListOf<Int>()
            val ways = listOf<suspend (() -> Int) -> Int>({ atomically(it) }, { atomically(1.seconds, it) })
            for (way in ways) {
                val taker = launch { got += way { jobs.take().also { cancel() } } }
                runCurrent()
                jobs.add(7)
                taker.join()
                assertThat(taker.isCancelled).isTrue()
            }
            assertThat(got).containsExactly(7, 7)
        }

    @Test
    fun `a cancellation commits nothing and passes the item on`() =
        runTest {
            val first = launch { atomically { jobs.take() } }
            val second = launch { atomically(1.seconds) { jobs.take() } }
            val third = async { atomically { jobs.take() } }
            runCurrent()
            jobs.add(7) // which wakes the first, who has not run yet
            first.cancel()
            second.cancel()
            runCurrent()
            assertThat(third.getCompleted()).isEqualTo(7)

            launch {
                cancel()
                atomically { jobs.add(8) }
            }.join()
            assertThat(jobs).isEmpty()
        }

    @Test
    fun `the timeout goes by the coroutine's clock and is one for all waits`() =
        runTest {
            var stock by TInt(0)
            val waiter = async { runCatching { atomically(60.seconds) { await(stock >= 5) } } }
            delay(40.seconds)
            stock = 1
            assertThat(waiter.await().exceptionOrNull())
                .isInstanceOf(TransactionTimeoutException::class.java)
                .hasMessageContaining("nothing was committed")
            assertThat(currentTime).isEqualTo(60_000)
            assertThat(atomically(0.seconds) { stock }).isEqualTo(1)
            assertThat(runCatching { atomically(0.seconds) { jobs.take() } }.exceptionOrNull())
                .isInstanceOf(TransactionTimeoutException::class.java)
        }

    @Test
    fun `an outer timeout and the block's own exception pass as they are`() =
        runTest {
            val outer = runCatching { withTimeout(1.seconds) { atomically(9.seconds) { jobs.take() } } }
            assertThat(outer.exceptionOrNull()).isInstanceOf(TimeoutCancellationException::class.java)

            val refusal = IOException()
            val refused = async { runCatching { atomically(9.seconds) { jobs.take().also { throw refusal } } } }
            runCurrent()
            jobs.add(7)
            assertThat(refused.await().exceptionOrNull()).isSameAs(refusal)
            assertThat(jobs).containsExactly(7)
        }

    @Test
    fun `no job is lost when cancellations and timeouts race with commits`(): Unit =
        runBlocking(Dispatchers.Default) {
            val got = ConcurrentLinkedQueue<Int>()
            repeat(6_000) { job ->
                val taker =
                    launch {
                        try {
                            val isTimed = job % 2 == 1
                            got += if (isTimed) atomically(1.microseconds, jobs::take) else atomically(jobs::take)
                        } catch (_: TransactionTimeoutException) {
                        }
                    }
                val adder = launch { jobs.add(job) }
                repeat(Random.nextInt(3)) { yield() }
                if (job % 4 != 1) taker.cancel()
                joinAll(taker, adder)
                jobs.drainTo(got)
            }
            assertThat(got.sorted()).isEqualTo((0..<6_000).toList())
        }

    @Test
    fun `one item runs one of many takers`() =
        runTest {
            var runs = 0
            val take = {
                runs++
                jobs.take()
            }
            repeat(1_000) { launch { atomically(take) } }
            runCurrent()
            runs = 0
            repeat(1_000) {
                jobs.add(it)
                runCurrent()
            }
            assertThat(jobs).isEmpty()
            assertThat(runs).isLessThanOrEqualTo(2_000)
        }

    @Test
    fun `it holds no thread behind a hold or a clock`() =
        runTest {
            val clock = TClock.manual(Instant.EPOCH)
            val held = TLong(1)
            val taken = CountDownLatch(1)
            val released = CountDownLatch(1)
            thread {
                Access.take(held).use {
                    taken.countDown()
                    released.await()
                }
            }
            taken.await()
            val reader = async { atomically { held.get().also { clock.awaitUntil(Instant.ofEpochSecond(5)) } } }
            runCurrent()
            released.countDown()
            clock.advance(java.time.Duration.ofSeconds(5))
            assertThat(reader.await()).isEqualTo(1)
        }

    @Test
    fun `a chain of unconfined coroutines keeps the stack flat`(): Unit =
        runBlocking {
            val links = List(20_001) { TBoolean() }
            val chain =
                links.zipWithNext { from, to ->
                    launch(Dispatchers.Unconfined) { atomically { if (from.get()) to.set(true) else retry() } }
                }
            links.first().set(true)
            assertThat(chain.all { it.isCompleted }).isTrue()
        }

    @Test
    fun `a transactor's limits hold and a call inside a block is misuse`() {
        val brief = Transactor.named("brief").withTimeout(java.time.Duration.ofMillis(1))
        assertThatThrownBy { runBlocking { atomically(brief) { jobs.take() } } }.hasMessageContaining("'brief'")
        assertThat(brief.stats().waits()).isLessThanOrEqualTo(1)
        val nested = { runBlocking { atomically { jobs.add(1) } } }
        assertThatThrownBy { atomic(nested) }.hasMessageContaining("inside a block")
    }
}
