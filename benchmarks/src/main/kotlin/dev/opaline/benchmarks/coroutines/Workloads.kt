package dev.opaline.benchmarks.coroutines

import arrow.fx.stm.TVar
import dev.opaline.stm.TLong
import dev.opaline.stm.collections.TQueue
import dev.opaline.stm.kotlin.atomically
import kotlinx.coroutines.Dispatchers
import kotlinx.coroutines.launch
import kotlinx.coroutines.runBlocking
import java.util.concurrent.ThreadLocalRandom
import arrow.fx.stm.TQueue as ArrowQueue
import arrow.fx.stm.atomically as inArrow

private const val ACCOUNTS = 1_024
private const val OPENING = 1_000_000L

/** What is measured, on the suspending calls of one STM. */
sealed class Workloads {
    protected abstract suspend fun transfer(
        from: Int,
        to: Int,
    )

    protected abstract suspend fun put(
        queue: Int,
        item: Int,
    )

    protected abstract suspend fun take(queue: Int): Int

    protected abstract suspend fun total(): Long

    /** Each reads and writes two random accounts. */
    fun transfers(count: Int) =
        runBlocking {
            val random = ThreadLocalRandom.current()
            repeat(count) { transfer(random.nextInt(ACCOUNTS), random.nextInt(ACCOUNTS)) }
        }

    /** Two coroutines pass one item back and forth, so each hand-off wakes a taker. */
    fun handOffs(count: Int) =
        runBlocking(Dispatchers.Default) {
            launch { repeat(count / 2) { put(1, take(0)) } }
            repeat(count / 2) {
                put(0, it)
                check(take(1) == it)
            }
        }

    /** A producer runs ahead of its consumer. */
    fun stream(count: Int) =
        runBlocking(Dispatchers.Default) {
            launch { repeat(count) { put(0, it) } }
            repeat(count) { check(take(0) == it) }
        }

    fun checkBooks() = runBlocking { check(total() == ACCOUNTS * OPENING) }

    class InOpaline : Workloads() {
        private val accounts = Array(ACCOUNTS) { TLong(OPENING) }
        private val queues = Array(2) { TQueue<Int>() }

        override suspend fun transfer(
            from: Int,
            to: Int,
        ) = atomically {
            accounts[from].set(accounts[from].get() - 1)
            accounts[to].set(accounts[to].get() + 1)
        }

        override suspend fun put(
            queue: Int,
            item: Int,
        ) = atomically { queues[queue].put(item) }

        override suspend fun take(queue: Int): Int = atomically { queues[queue].take() }

        override suspend fun total() = atomically { accounts.sumOf { it.get() } }
    }

    class InArrow : Workloads() {
        private val accounts = runBlocking { Array(ACCOUNTS) { TVar.new(OPENING) } }
        private val queues = runBlocking { Array(2) { ArrowQueue.new<Int>() } }

        override suspend fun transfer(
            from: Int,
            to: Int,
        ) = inArrow {
            accounts[from].write(accounts[from].read() - 1)
            accounts[to].write(accounts[to].read() + 1)
        }

        override suspend fun put(
            queue: Int,
            item: Int,
        ) = inArrow { queues[queue].write(item) }

        override suspend fun take(queue: Int): Int = inArrow { queues[queue].read() }

        override suspend fun total() = accounts.sumOf { it.unsafeRead() }
    }
}
