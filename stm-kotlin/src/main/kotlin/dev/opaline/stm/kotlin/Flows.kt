@file:JvmName("Flows")

package dev.opaline.stm.kotlin

import dev.opaline.stm.Stm
import dev.opaline.stm.collections.Delta
import dev.opaline.stm.collections.Feed
import dev.opaline.stm.engine.Dispatcher
import kotlinx.coroutines.CoroutineDispatcher
import kotlinx.coroutines.Dispatchers
import kotlinx.coroutines.asExecutor
import kotlinx.coroutines.channels.Channel
import kotlinx.coroutines.currentCoroutineContext
import kotlinx.coroutines.flow.Flow
import kotlinx.coroutines.flow.buffer
import kotlinx.coroutines.flow.emitAll
import kotlinx.coroutines.flow.flow
import kotlinx.coroutines.jdk9.asFlow
import java.util.concurrent.Executor
import java.util.concurrent.Flow.Publisher
import kotlin.coroutines.ContinuationInterceptor

/** Stands for null, which a publisher cannot carry. */
private object NoValue

/**
 * A cold flow of a read-only query's results: the current one, and then each that differs. A slow collector skips
 * some, but never the latest. The query runs on the collector's dispatcher, and gives no result while it retries.
 *
 * @since 1.2
 */
public fun <R> observe(query: () -> R): Flow<R> =
    flow {
        onOwnDispatcher { Stm.observe(it, computation { query() ?: NoValue }) }.collect {
            @Suppress("UNCHECKED_CAST") // it is what the query has returned
            emit((if (it === NoValue) null else it) as R)
        }
    }

/**
 * A cold flow of the changes of some `TMap`s or `TSortedMap`s. The first delta holds every entry, and then there is
 * one for each commit. When more than [buffer] wait for the collector, the newest are merged.
 *
 * @since 1.2
 */
public fun feed(
    vararg maps: Map<*, *>,
    buffer: Int = 1024,
): Flow<Delta> {
    val publisherOn = { executor: Executor -> Feed.of(Dispatcher(executor::execute), *maps).withBuffer(buffer) }
    publisherOn(Runnable::run) // which refuses bad arguments now
    return flow { emitAll(onOwnDispatcher(publisherOn)) }
}

/** It asks for one item at a time, so that the publisher, which can skip or merge, has all that wait. */
private suspend fun <T : Any> onOwnDispatcher(publisherOn: (Executor) -> Publisher<T>): Flow<T> {
    val dispatcher = currentCoroutineContext()[ContinuationInterceptor] as? CoroutineDispatcher ?: Dispatchers.Default
    return publisherOn(dispatcher.asExecutor()).asFlow().buffer(Channel.RENDEZVOUS)
}
