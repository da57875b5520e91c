/** Woven fields against refs, and against code that is not woven. */
@NullMarked
package dev.opaline.benchmarks.woven;

import org.jspecify.annotations.NullMarked;
