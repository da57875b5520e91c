/** Many threads on few objects. */
@NullMarked
package dev.opaline.benchmarks.crowds;

import org.jspecify.annotations.NullMarked;
