/** Holds, owners, protected objects and tasks, against plain Java with locks. */
@NullMarked
package dev.opaline.benchmarks.coordination;

import org.jspecify.annotations.NullMarked;
