/**
 * The engine: one attempt of one transaction. Not for users. What happens between attempts, and the
 * calls of blocks, hooks and changes, are in {@code dev.opaline.stm}; this package tells it why an
 * attempt ended through a {@link dev.opaline.stm.engine.Signal}. {@code docs/design.md} lists the
 * classes of each of its three layers, and has a glossary.
 *
 * <h2>The commit</h2>
 *
 * <p>There is one way to change a value or a version, and it is in {@code Commit}. A writer locks
 * every cell that it writes, <em>then</em> reads the clock, <em>then</em> validates its reads, and
 * releases each cell with version clock + 1. It takes effect at the moment it reads the clock.
 * Three facts follow.
 *
 * <ol>
 *   <li>A writer whose version is at most {@code v} held all its locks before the clock reached
 *       {@code v}. So the unlocked cells of version at most {@code v} form one consistent state,
 *       and a reader with read version {@code v} may use any of them (opacity).
 *   <li>A writer that locks a cell after the clock reached {@code v} gives it a version above
 *       {@code v}. So "still at most {@code v}" means "unchanged since I read it", and the read set
 *       need not store versions.
 *   <li>No version exceeds clock + 1, so one tick brings every finished commit into view.
 * </ol>
 *
 * <p>A writer need not advance the clock, so versions repeat, and a version above the clock proves
 * nothing. A writer that does advance it does so in the step that reads it, which changes none of
 * the facts. The first writer to use clock + 1 marks that version as taken.
 *
 * <p>Validation is skipped in one case: the clock still shows the writer's read version, unmarked,
 * and the writer advances it from there in one step. Then no commit has taken effect since its
 * reads were known to hold. Any writer that takes its version later finds the clock moved, so it
 * validates, and meets this one's locks or versions.
 *
 * <p>By fact 1 an attempt that only reads needs no read set, as long as it never extends. Thanks to
 * the mark, such an attempt can begin at a time that covers every earlier commit, and only a later
 * one can stop it.
 *
 * <p>Whoever needs a writer's attention (a sleeper, a capture, a snapshot) first announces itself
 * and then looks at the lock word; the writer first locks and then looks for announcements. All
 * four accesses are volatile, so at least one side sees the other. This is the <em>handshake</em>.
 *
 * <h2>Captures</h2>
 *
 * <p>A thread announces a capture, and then waits until the cell is unlocked. By the handshake, a
 * commit has either seen the capture and stepped back, or has finished by then. So the cell does
 * not change until the capture is released, and an attempt that has captured all that it touches
 * need not validate: this is two-phase locking. An attempt that turns to capturing half-way
 * captures its logs and then validates once. Either still commits through the lock bits, so
 * optimistic readers, which captures do not stop, see it as any other writer.
 *
 * <p>Several threads may capture a counter's cell in order to add to it. None of them has read it,
 * and their additions commute, so any order of their commits is a serial one. To read the cell a
 * thread must capture it again, which waits for all other adders.
 *
 * <p>A <em>guard</em> on a capture keeps optimistic readers out too: its bit lies above the
 * version, so every read takes the slow path and waits there. A transaction with changes guards its
 * writes before anything outside memory shows, so nobody who has seen that can read an old value.
 * To those who have read one already, such a guard counts as a change, so it marks the clock too.
 *
 * <h2>Snapshots</h2>
 *
 * <p>A snapshot registers and then ticks the clock, which gives its version {@code v}. A writer
 * whose version exceeds {@code v} read the clock after that tick, so it finds the snapshot, and
 * hands over the old values before it unlocks. A cell's version is therefore either at most {@code
 * v}, and fact 1 applies, or its value as of {@code v} has been saved.
 *
 * <h2>Lone calls</h2>
 *
 * <p>A read of one cell outside a block loads the value between two equal looks at an unlocked
 * word. It takes effect when it loads, or if a commit came and went in between, at that commit.
 *
 * <p>A write outside a block is a commit whose validation compares values: those of the cells that
 * it writes, under their locks, and that of one <em>anchor</em>, such as the root of a collection,
 * which must be unlocked. The order matters. A capturing block that replaces the anchor has
 * captured those cells first. Either the lone call meets that capture and steps back, or the block
 * has already committed and released it, and the validation, which comes later, sees the new
 * anchor.
 *
 * <h2>Subtasks</h2>
 *
 * <p>The parent has captured all that it has touched, so nothing in its log can go stale while it
 * is set aside. The subtask captures too, and reads committed values with its ancestors' logs laid
 * over them. At its end it moves its writes to what they hold, and its captures of those cells,
 * into the parent, so each cell's uncommitted writes stay under one two-phase lock. What is left no
 * ancestor has seen, and commits as a transaction of its own.
 *
 * <h2>Waking few</h2>
 *
 * <p>A block that has found too little of a {@code Supply} does not sleep on the cells that told it
 * so. The supply does, by the same handshake, and its documentation has the rule for whom it wakes.
 *
 * <h2>Nothing hangs</h2>
 *
 * <p>Under a lock bit the engine does not wait: it does not park, enter a monitor or call user
 * code, and on meeting another lock bit it lets go of its own. So a lock bit is always released,
 * provided that its thread gets a processor, and those who wait for one end up parking, whatever
 * their interrupt flag says. Whatever lasts while user code runs is a capture or a {@code Mutex},
 * and every wait for one of those is in the {@code WaitGraph}, which breaks each cycle as it
 * closes. The few monitors here guard short sections that never park.
 */
@NullMarked
package dev.opaline.stm.engine;

import org.jspecify.annotations.NullMarked;
