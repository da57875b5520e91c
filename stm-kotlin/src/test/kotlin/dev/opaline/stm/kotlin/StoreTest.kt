package dev.opaline.stm.kotlin

import com.fasterxml.jackson.annotation.JsonSubTypes
import com.fasterxml.jackson.annotation.JsonTypeInfo
import dev.opaline.stm.io.store.Disk
import dev.opaline.stm.store.TStore
import kotlinx.coroutines.CoroutineStart
import kotlinx.coroutines.Dispatchers
import kotlinx.coroutines.ExperimentalCoroutinesApi
import kotlinx.coroutines.async
import kotlinx.coroutines.cancel
import kotlinx.coroutines.delay
import kotlinx.coroutines.flow.first
import kotlinx.coroutines.joinAll
import kotlinx.coroutines.launch
import kotlinx.coroutines.runBlocking
import kotlinx.coroutines.test.runCurrent
import kotlinx.coroutines.test.runTest
import kotlinx.coroutines.yield
import org.assertj.core.api.Assertions.assertThat
import org.junit.jupiter.api.Test
import org.junit.jupiter.api.io.TempDir
import java.nio.file.OpenOption
import java.nio.file.Path
import java.util.concurrent.CountDownLatch
import kotlin.concurrent.thread
import kotlin.time.Duration.Companion.seconds

@OptIn(ExperimentalCoroutinesApi::class)
class StoreTest {
    @TempDir lateinit var folder: Path

    data class Booking(
        val customer: String,
        val seats: List<Int> = listOf(1),
        val note: String? = null,
    )

    data class Older(
        val customer: String,
    )

    @JvmInline value class Id(
        val number: Long,
    )

    data class Order(
        val id: Id,
    ) {
        @delegate:Transient val label by lazy { "order $id" }
    }

    @JsonTypeInfo(use = JsonTypeInfo.Id.NAME)
    @JsonSubTypes(JsonSubTypes.Type(Open::class, name = "open"), JsonSubTypes.Type(Lost::class, name = "lost"))
    sealed interface State

    object Open : State

    private object Lost : State

    data class Size(
        val number: Int,
    ) {
        companion object {
            @JvmField val INSTANCE = Size(0)
        }
    }

    data class Bill(
        val state: State,
    )

    /** A disk whose syncs wait while the gate is closed. */
    private class GatedDisk : Disk(true) {
        @Volatile var gate = CountDownLatch(0)

        override fun open(
            path: Path,
            vararg options: OpenOption,
        ): Handle {
            val file = super.open(path, *options)
            return object : Handle by file {
                override fun force(withAttributes: Boolean) = gate.await()
            }
        }
    }

    private fun open(disk: Disk): TStore {
        val parameters = arrayOf(Path::class.java, Disk::class.java, Long::class.java, Array<TStore.Option>::class.java)
        val open = TStore::class.java.getDeclaredMethod("open", *parameters).apply { isAccessible = true }
        return open(null, folder, disk, 1L shl 30, arrayOf<TStore.Option>()) as TStore
    }

    @Test
    fun `commits wait for their sync without a thread and outlast cancellation and timeout`() =
        runTest {
            val disk = GatedDisk()
            open(disk).use { store ->
                var last by store.number("last", 0)
                disk.gate = CountDownLatch(1)
                val got = mutableListOf<Long>()
                val writers =
                    listOf(
                        launch { got += atomically { ++last } },
                        launch { got += atomically(0.seconds) { ++last } },
                        launch { got += atomically(1.seconds) { ++last } },
                        launch { got += atomically(9.seconds) { ++last } },
                    )
                delay(2.seconds)
                writers.first().cancel()
                writers.last().cancel()
                runCurrent()
                assertThat(got).isEmpty()

                disk.gate.countDown()
                writers.joinAll()
                assertThat(got).containsExactlyInAnyOrder(1, 2, 3, 4)
            }
        }

    @Test
    fun `an unconfined coroutine does not go on in the store's thread`(): Unit =
        runBlocking {
            val disk = GatedDisk()
            open(disk).use { store ->
                val last = store.number("last", 0)
                disk.gate = CountDownLatch(1)
                val afterSync =
                    async(Dispatchers.Unconfined) {
                        atomically { last.add(1) }
                        Thread.currentThread().name
                    }
                disk.gate.countDown()
                assertThat(afterSync.await()).doesNotStartWith("opaline-store")
            }
        }

    @Test
    fun `a feed that starts during a sync leaves the collector's thread free`(): Unit =
        runBlocking {
            val disk = GatedDisk()
            open(disk).use { store ->
                val map = store.map("map", String::class.java, String::class.java)
                disk.gate = CountDownLatch(1)
                launch(start = CoroutineStart.UNDISPATCHED) { atomically { map["key"] = "value" } }
                val first = async(start = CoroutineStart.UNDISPATCHED) { feed(map).first() }
                repeat(10) { yield() }
                assertThat(first.isCompleted).isFalse()

                disk.gate.countDown()
                assertThat(first.await().of(map).map { it.after() }).containsExactly("value")
            }
        }

    @Test
    fun `an object comes back as itself`() {
        TStore.open(folder).use {
            it.queue("states", State::class.java).add(Open)
            it.queue("bills", Bill::class.java).add(Bill(Lost))
            it.queue("sizes", Size::class.java).add(Size(1))
        }
        TStore.open(folder).use {
            assertThat(it.queue("states", State::class.java).peek()).isSameAs(Open)
            assertThat(it.queue("bills", Bill::class.java).peek()).isEqualTo(Bill(Lost))
            assertThat(it.queue("sizes", Size::class.java).peek()).isEqualTo(Size(1))
        }
    }

    @Test
    fun `a data class is stored and a new field gets its default`() {
        TStore.open(folder).use { it.map("bookings", Long::class.java, Older::class.java)[1] = Older("ada") }
        TStore.open(folder).use {
            val bookings = it.map("bookings", Long::class.java, Booking::class.java)
            bookings[2] = Booking("bo", listOf(2, 3), "aisle")
            assertThat(bookings[1]).isEqualTo(Booking("ada"))
        }
    }

    @Test
    fun `value classes are stored`() {
        val order = Order(Id(1))
        TStore.open(folder).use { it.queue("orders", Order::class.java).add(order) }
        TStore.open(folder).use { assertThat(it.queue("orders", Order::class.java).peek()).isEqualTo(order) }
    }
}
