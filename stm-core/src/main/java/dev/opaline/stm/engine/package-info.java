/**
 * The engine: one attempt of one transaction. Not for users. What happens between attempts, and
 * every call into user code, is in {@code dev.opaline.stm}; this package tells it why an attempt
 * ended through a {@link dev.opaline.stm.engine.Signal}.
 *
 * <h2>Why it is right</h2>
 *
 * <p>A writer locks every cell that it writes, <em>then</em> reads the clock, <em>then</em>
 * validates its reads, and releases each cell with version clock + 1. It takes effect at the moment
 * it reads the clock. Three facts follow.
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
 * <p>Writers do not advance the clock, so versions repeat. A version above the clock therefore
 * proves nothing, and validation is never skipped.
 *
 * <p>Whoever needs a writer's attention (a sleeper, a capture, a snapshot) first announces itself
 * and then looks at the lock word; the writer first locks and then looks for announcements. All
 * four accesses are volatile, so at least one side sees the other.
 *
 * <p>A hold is an exclusive capture with the guard bit set, and an owner is a {@link
 * dev.opaline.stm.engine.Permit} that changes only in a commit to its cell. Both put a flag above
 * the version, so every reader takes the slow path, and checks them between its two looks at the
 * word.
 *
 * <p>The lock bit is held only while engine code runs, and is waited out by spinning. Whatever
 * lasts while user code runs is a capture, which is waited for by parking, with deadlock detection.
 * The few monitors here guard short sections that never park, so no virtual thread is pinned.
 */
@NullMarked
package dev.opaline.stm.engine;

import org.jspecify.annotations.NullMarked;
