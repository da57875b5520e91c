/** The costs suite: what Opaline takes in memory and idle time, and how it scales. */
@NullMarked
package dev.opaline.benchmarks.costs;

import org.jspecify.annotations.NullMarked;
