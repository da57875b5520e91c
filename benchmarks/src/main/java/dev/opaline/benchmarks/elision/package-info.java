/** Lock elision beside the locks of the JDK. */
@NullMarked
package dev.opaline.benchmarks.elision;

import org.jspecify.annotations.NullMarked;
