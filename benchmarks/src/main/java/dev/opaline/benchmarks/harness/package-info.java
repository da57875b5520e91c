/** What all suites share to run JMH. */
@NullMarked
package dev.opaline.benchmarks.harness;

import org.jspecify.annotations.NullMarked;
