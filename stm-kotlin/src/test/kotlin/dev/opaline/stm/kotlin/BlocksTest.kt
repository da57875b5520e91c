package dev.opaline.stm.kotlin

import dev.opaline.stm.Attempt
import dev.opaline.stm.TBoolean
import dev.opaline.stm.TDouble
import dev.opaline.stm.TInt
import dev.opaline.stm.TLong
import dev.opaline.stm.TRef
import dev.opaline.stm.Transactor
import org.assertj.core.api.Assertions.assertThat
import org.assertj.core.api.Assertions.assertThatThrownBy
import org.junit.jupiter.api.Test
import java.io.IOException

class BlocksTest {
    private var stock by TRef(3)
    private var note by TRef<String?>(null)
    private var total by TLong(0)
    private var count by TInt(0)
    private var ratio by TDouble(0.5)
    private var isOpen by TBoolean(false)

    @Test
    fun `every kind of block returns its result`() {
        val sold: Boolean = atomic { true }
        assertThat(sold).isTrue()
        assertThat(atomic { --stock }).isEqualTo(2)
        assertThat(listOf(readOnly { stock }, snapshot { stock }, locking { subtask { stock } })).containsOnly(2)
        assertThat(irrevocable { outside { note } }).isNull()
        assertThat(
            atomic(Transactor.named("kotlin")) { stock } + locking(Transactor.named("kotlin")) { 1 },
        ).isEqualTo(3)
        assertThat(tryAtomic { retry() }.cause()).isEqualTo(Attempt.Cause.UNSUPPORTED)
    }

    @Test
    fun `retry fits where a value is wanted`() {
        assertThat(orElse({ note ?: retry() }, { "none" }).length).isEqualTo(4)
        assertThat(orElse({ await(stock > 0).let { 1 } }, { retry() })).isEqualTo(1)
    }

    @Test
    fun `an exception undoes every kind of delegate and passes as it is`() {
        val refusal = IOException()
        val log = mutableListOf<String>()
        val change = {
            note = "sold"
            total += 5
            count++
            ratio *= 2
            isOpen = true
            beforeCommit { log += "check" }
            defer { log += "change" }
            afterCommit { log += "committed" }
            afterRollback { log += "undone" }
        }
        assertThatThrownBy { atomic { change().also { throw refusal } } }.isSameAs(refusal)
        assertThat(listOf(note, total, count, ratio, isOpen)).containsExactly(null, 0L, 0, 0.5, false)

        atomic(change)
        assertThat(listOf(note, total, count, ratio, isOpen)).containsExactly("sold", 5L, 1, 1.0, true)
        assertThat(log).containsExactly("undone", "check", "change", "committed")
    }
}
