/** Compares contenders in turns, so that a slow spell of the host hits all alike. */
@NullMarked
package dev.opaline.benchmarks.paired;

import org.jspecify.annotations.NullMarked;
