/**
 * Makes a list of file operations happen all together or not at all, across crashes. Not for users.
 * It knows nothing of transactions; its caller makes sure that concurrent commits touch different
 * files, or only append to them.
 *
 * <h2>Commits</h2>
 *
 * <p>A commit is a record in the journal, and its commit point is the sync of that record. Only
 * then are the files changed, and a note that says so follows without a sync.
 *
 * <p>Most operations name a path and say what it holds afterwards, so they can be applied again on
 * top of any mixture of earlier and later states. Their files need no sync until a checkpoint
 * empties the journal.
 *
 * <p>A rename cannot be repeated like that. A commit that has one runs <em>alone</em>: it is the
 * only one in the journal, between two checkpoints. It first parks all that moves under names of
 * its own, deepest first, then notes that in the journal, and then puts each in its new place. In
 * either half, whether the parked name exists says whether a step is done.
 *
 * <h2>Recovery</h2>
 *
 * <p>A path that is not as the journal says has either lost a write or been changed by its user
 * since. Recovery overwrites it unasked only if it holds nothing but a part of the committed bytes,
 * or is provably still as the commit found it. In every other case both versions are kept, and the
 * evidence only decides which one is in place.
 *
 * <ul>
 *   <li>If the machine and the disk have stayed up, nothing that was written is lost. A commit with
 *       a note is then done, whatever the files hold. One without was cut short, so each of its
 *       files is as before, as after, or half written; anything else is the user's.
 *   <li>Otherwise an unsynced file may hold anything, so the committed version wins, unless the
 *       file's time is later than any write of the library's can have been.
 * </ul>
 *
 * <p>Before recovery changes a file it records its verdicts, so its own writes are never taken for
 * a user's.
 */
@NullMarked
package dev.opaline.stm.io.store;

import org.jspecify.annotations.NullMarked;
