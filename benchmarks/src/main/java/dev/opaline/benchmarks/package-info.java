/** Opaline beside its peers. {@link dev.opaline.benchmarks.Benchmarks} lists the suites. */
@NullMarked
package dev.opaline.benchmarks;

import org.jspecify.annotations.NullMarked;
