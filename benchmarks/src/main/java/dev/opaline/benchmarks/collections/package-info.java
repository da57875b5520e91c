/** The transactional collections beside the peers and the JDK. */
@NullMarked
package dev.opaline.benchmarks.collections;

import org.jspecify.annotations.NullMarked;
