/**
 * Collections that implement the {@code java.util} interfaces, and take part in transactions.
 *
 * <ul>
 *   <li>Every call, bulk ones and those on views included, is atomic alone, and composes inside a
 *       block. One that throws changes nothing.
 *   <li>A size, a range or an absent key that a block has read cannot change under it.
 *   <li>Functions and predicates that are passed in may run more than once, so they must have no
 *       side effects other than transactional ones. The exception is {@code forEach}, which outside
 *       a block calls its action once for each element of one consistent state.
 *   <li>Iterators see the transaction's state inside a block, where a list's fails if the block
 *       shifts the elements under it. Outside they are weakly consistent, and never throw {@link
 *       java.util.ConcurrentModificationException}.
 *   <li>Only a list may hold null.
 * </ul>
 */
@NullMarked
package dev.opaline.stm.collections;

import org.jspecify.annotations.NullMarked;
