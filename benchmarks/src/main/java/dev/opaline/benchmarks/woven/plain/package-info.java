/** Programs in plain Java, which the benchmark loads as they are or woven. */
@NullMarked
package dev.opaline.benchmarks.woven.plain;

import org.jspecify.annotations.NullMarked;
