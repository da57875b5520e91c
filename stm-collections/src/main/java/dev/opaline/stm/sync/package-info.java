/**
 * Ways for threads to coordinate, all built on transactions: synchronizers, protected objects,
 * tasks and channels.
 *
 * <p>Unless its page says otherwise, a call that would wait inside a block retries that block
 * instead, so it composes with {@code orElse}. There a timeout counts from the outermost block's
 * start, and an interrupt ends the wait with {@link
 * dev.opaline.stm.TransactionInterruptedException}.
 */
@NullMarked
package dev.opaline.stm.sync;

import org.jspecify.annotations.NullMarked;
