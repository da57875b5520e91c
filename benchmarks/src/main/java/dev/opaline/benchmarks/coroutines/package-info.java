/** Suspending blocks beside those of Arrow's STM. */
@NullMarked
package dev.opaline.benchmarks.coroutines;

import org.jspecify.annotations.NullMarked;
