/**
 * Software transactional memory. {@link dev.opaline.stm.Stm#atomic(Block)} and one ref type, such
 * as {@link dev.opaline.stm.TLong}, are enough to start.
 */
@NullMarked
package dev.opaline.stm;

import org.jspecify.annotations.NullMarked;
