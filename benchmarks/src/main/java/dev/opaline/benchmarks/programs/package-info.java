/** Whole programs on maps and queues, each written once and run on every contender. */
@NullMarked
package dev.opaline.benchmarks.programs;

import org.jspecify.annotations.NullMarked;
