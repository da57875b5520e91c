@file:JvmName("Suspending")

package dev.opaline.stm.kotlin

import dev.opaline.stm.Stm
import dev.opaline.stm.Transactor
import dev.opaline.stm.engine.BlockRunner
import kotlinx.coroutines.CancellationException
import kotlinx.coroutines.CoroutineDispatcher
import kotlinx.coroutines.Dispatchers
import kotlinx.coroutines.currentCoroutineContext
import kotlinx.coroutines.ensureActive
import kotlinx.coroutines.suspendCancellableCoroutine
import kotlinx.coroutines.withTimeoutOrNull
import kotlin.coroutines.Continuation
import kotlin.coroutines.ContinuationInterceptor
import kotlin.coroutines.resume
import kotlin.coroutines.suspendCoroutine
import kotlin.time.Duration
import kotlin.time.toJavaDuration

private val runner = BlockRunner.installedBy(Stm::class.java)

/**
 * Runs the block as a transaction in the calling coroutine, and suspends while it waits: in [retry], for an object
 * that another thread has locked, or for a store's sync.
 *
 * If it commits, it returns the result, even if the coroutine is cancelled meanwhile. If it throws a
 * [CancellationException], nothing was committed. But a `withTimeout` or `withContext` around it can still drop the
 * result, so give it a timeout of its own.
 *
 * @since 1.2
 */
public suspend fun <R> atomically(block: () -> R): R = begin(null, block).finish()

/**
 * Like [atomically], with a transactor's name and limits. Its timeout goes by real time.
 *
 * @since 1.2
 */
public suspend fun <R> atomically(
    transactor: Transactor,
    block: () -> R,
): R = begin(transactor, block).finish()

/**
 * Like [atomically], but waits no longer than [timeout], by the coroutine's own clock.
 *
 * @throws dev.opaline.stm.TransactionTimeoutException only if nothing was committed
 * @since 1.2
 */
public suspend fun <R> atomically(
    timeout: Duration,
    block: () -> R,
): R {
    val call = begin(null, block)
    if (call.proceed()) return call.typedResult()
    // The scope drops what it returns if it is cancelled, so the outcome leaves it by a variable.
    var outcome: Result<R>? = null
    try {
        withTimeoutOrNull(timeout) { call.awaitOutcome { outcome = it } }
    } catch (cancelled: CancellationException) {
        if (outcome == null && !call.isEnding) throw cancelled.also { call.abandon() }
    }
    if (outcome == null && call.isEnding) call.awaitOutcome<R> { outcome = it } // the scope has never begun
    return (outcome ?: throw call.timeoutAfter(timeout.toJavaDuration()).also { call.abandon() }).getOrThrow()
}

/** Reports the block's result or exception. Only a cancelled wait is thrown. */
private suspend fun <R> BlockRunner.Resumable.awaitOutcome(report: (Result<R>) -> Unit) {
    do {
        awaitWakeUp()
        val isDone = runCatching { proceed() }.getOrElse { return report(Result.failure(it)) }
    } while (!isDone)
    report(Result.success(typedResult()))
}

private suspend inline fun begin(
    transactor: Transactor?,
    noinline block: () -> Any?,
): BlockRunner.Resumable {
    currentCoroutineContext().ensureActive()
    return runner.resumable(transactor, BlockRunner.Step { block() })
}

private suspend inline fun <R> BlockRunner.Resumable.finish(): R {
    while (!proceed()) awaitWakeUp()
    return typedResult()
}

@Suppress("UNCHECKED_CAST") // it is what the block has returned
private fun <R> BlockRunner.Resumable.typedResult(): R = result() as R

private suspend fun BlockRunner.Resumable.awaitWakeUp() {
    if (isEnding) return suspendCoroutine { resumeWhenWoken(it) } // which ignores a cancellation
    try {
        suspendCancellableCoroutine<Unit> { resumeWhenWoken(it) }
    } catch (failure: Throwable) {
        abandon()
        throw failure
    }
}

private fun BlockRunner.Resumable.resumeWhenWoken(continuation: Continuation<Unit>) {
    val dispatcher = continuation.context[ContinuationInterceptor] ?: Dispatchers.Unconfined
    val isSync = isEnding
    await(dispatcher) {
        if (dispatcher is CoroutineDispatcher && dispatcher.isDispatchNeeded(continuation.context)) {
            continuation.resume(Unit)
        } else {
            // The coroutine goes on in the thread that wakes it, as a block on a direct executor does.
            val steps = runner.stepsOn(Runnable::run, { continuation.resume(Unit) }, { throw it })
            if (isSync) steps.wakeElsewhere() else steps.wake()
        }
    }
}
