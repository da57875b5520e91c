/** The Lee suite: the example's router on each contender's grid. */
@NullMarked
package dev.opaline.benchmarks.lee;

import org.jspecify.annotations.NullMarked;
