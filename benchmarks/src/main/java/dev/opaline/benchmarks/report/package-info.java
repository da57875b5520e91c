/** Scores, and the tables and charts made from them. */
@NullMarked
package dev.opaline.benchmarks.report;

import org.jspecify.annotations.NullMarked;
