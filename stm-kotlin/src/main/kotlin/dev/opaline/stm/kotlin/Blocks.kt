@file:JvmName("Blocks")

package dev.opaline.stm.kotlin

import dev.opaline.stm.Attempt
import dev.opaline.stm.Block
import dev.opaline.stm.Computation
import dev.opaline.stm.Stm
import dev.opaline.stm.Transactor

// None of these is inline, so a block can neither suspend nor return from the function around it.

internal fun <R> computation(block: () -> R) = Computation<R, RuntimeException> { block() }

/**
 * Runs the block as a transaction, again after a conflict, and returns its result. If it waits, it blocks the thread;
 * in a coroutine use [atomically].
 *
 * @since 1.2
 */
public fun <R> atomic(block: () -> R): R = Stm.atomic(computation(block))

/**
 * Like [atomic], with a transactor's name and limits.
 *
 * @since 1.2
 */
public fun <R> atomic(
    transactor: Transactor,
    block: () -> R,
): R = transactor.atomic(computation(block))

/**
 * Like [atomic], and faster, for a block that writes nothing.
 *
 * @since 1.2
 */
public fun <R> readOnly(block: () -> R): R = Stm.readOnly(computation(block))

/**
 * Runs a read-only block exactly once, on one consistent state, while writers carry on.
 *
 * @since 1.2
 */
public fun <R> snapshot(block: () -> R): R = Stm.snapshot(computation(block))

/**
 * Runs the block exactly once, so it may do I/O. It locks what it uses until it ends.
 *
 * @since 1.2
 */
public fun <R> locking(block: () -> R): R = Stm.locking(computation(block))

/**
 * Like [locking], with a transactor's name and timeout.
 *
 * @since 1.2
 */
public fun <R> locking(
    transactor: Transactor,
    block: () -> R,
): R = transactor.locking(computation(block))

/**
 * Inside [locking], runs a block that commits at its own end, and may wait.
 *
 * @since 1.2
 */
public fun <R> subtask(block: () -> R): R = Stm.subtask(computation(block))

/**
 * Runs the block exactly once, and never gives way. One such block runs at a time.
 *
 * @since 1.2
 */
public fun <R> irrevocable(block: () -> R): R = Stm.irrevocable(computation(block))

/**
 * Runs the code at once, as if no block were running. Nothing in it is undone.
 *
 * @since 1.2
 */
public fun <R> outside(block: () -> R): R = Stm.outside(computation(block))

/**
 * Runs [first]. If that retries, it is undone, and [second] runs in its place.
 *
 * @since 1.2
 */
public fun <R> orElse(
    first: () -> R,
    second: () -> R,
): R = Stm.orElse<R, RuntimeException>(computation(first), computation(second))

/**
 * Makes one attempt, which never waits, and says how that has ended.
 *
 * @since 1.2
 */
public fun tryAtomic(block: () -> Unit): Attempt = Stm.tryAtomic(Block<RuntimeException> { block() })

/**
 * Undoes the block, and runs it again once something that it has read has changed.
 *
 * @since 1.2
 */
public fun retry(): Nothing = Stm.retry<Nothing>()

/**
 * Calls [retry] unless the condition holds.
 *
 * @since 1.2
 */
public fun await(condition: Boolean): Unit = Stm.await(condition)

/**
 * Has the action run inside the transaction, once the outermost block has returned.
 *
 * @since 1.2
 */
public fun beforeCommit(action: () -> Unit): Unit = Stm.beforeCommit(action)

/**
 * Has the action run once, after the commit.
 *
 * @since 1.2
 */
public fun afterCommit(action: () -> Unit): Unit = Stm.afterCommit(action)

/**
 * Has the action run if this block is undone.
 *
 * @since 1.2
 */
public fun afterRollback(action: () -> Unit): Unit = Stm.afterRollback(action)

/**
 * Has the action run as part of the commit, in the order of conflicting transactions.
 *
 * @since 1.2
 */
public fun defer(action: () -> Unit): Unit = Stm.defer { action() }
