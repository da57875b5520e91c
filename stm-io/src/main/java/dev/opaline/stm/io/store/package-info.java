/**
 * Makes a list of file operations happen all together or not at all, across crashes. Not for users.
 * It knows nothing of transactions; its caller makes sure that concurrent commits touch different
 * files, or only append to them.
 *
 * <h2>Commits</h2>
 *
 * <p>A commit is a record in the journal, and its commit point is the sync of that record. Only
 * then are the files changed. A <em>checkpoint</em> syncs the files, and then empties the journal.
 * Nothing else drops a record.
 *
 * <p>Most operations name a path and say what it holds afterwards, so they can be applied again on
 * top of any mixture of earlier and later states.
 *
 * <p>A rename cannot be repeated like that. A commit that has one runs <em>alone</em>: it is the
 * only one in the journal, between two checkpoints. It first parks all that moves under names of
 * its own, deepest first, then notes that in the journal, and then puts each in its new place. In
 * either half, whether the parked name exists says whether a step is done.
 *
 * <h2>Recovery</h2>
 *
 * <ol>
 *   <li>A commit that has returned is either in the journal, or was synced by a checkpoint.
 *   <li>Recovery writes all that the journal holds, whatever the files look like, and then makes a
 *       checkpoint. A file that looks right may be so only in the cache, since a failed sync leaves
 *       its pages marked as written.
 *   <li>Until that checkpoint the journal keeps every record, so a recovery that is cut short is
 *       simply done again.
 * </ol>
 *
 * <p>So no commit is lost, and none of this depends on telling a lost write from an edit. What
 * recovery finds in a file decides only whether that is first kept in the {@code Quarantine}. Edits
 * are safe for another reason: the {@code Checkpointer} keeps the journal empty.
 */
@NullMarked
package dev.opaline.stm.io.store;

import org.jspecify.annotations.NullMarked;
