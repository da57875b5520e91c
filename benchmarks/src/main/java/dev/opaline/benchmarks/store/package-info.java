/** The store beside other embedded stores, and beside a map that is only in memory. */
@NullMarked
package dev.opaline.benchmarks.store;

import org.jspecify.annotations.NullMarked;
