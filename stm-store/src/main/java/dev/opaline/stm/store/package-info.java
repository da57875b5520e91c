/**
 * Maps, sets, queues and refs that survive a restart. Start at {@link
 * dev.opaline.stm.store.TStore}.
 *
 * @since 1.2
 */
@NullMarked
package dev.opaline.stm.store;

import org.jspecify.annotations.NullMarked;
