/**
 * Makes a list of file operations happen all together or not at all, across crashes. Not for users.
 * It knows nothing of transactions; its caller makes sure that concurrent commits touch different
 * files.
 *
 * <h2>Why it is right</h2>
 *
 * <p>A commit is a record in the journal, and its commit point is the sync of that record. Only
 * then are the files changed. Recovery applies all records again, in order.
 *
 * <p>Most operations name a path and say what it holds afterwards, so they can be applied again on
 * top of any mixture of earlier and later states. Their files need no sync until a checkpoint
 * empties the journal.
 *
 * <p>A rename cannot be repeated like that. A commit that has one is <em>exclusive</em>: it is
 * alone in the journal, between two checkpoints. It first parks all that moves under names of its
 * own, deepest first, then notes that in the journal, and then puts each in its new place. In
 * either half, whether the parked name exists says whether a step is done.
 */
@NullMarked
package dev.opaline.stm.io.store;

import org.jspecify.annotations.NullMarked;
