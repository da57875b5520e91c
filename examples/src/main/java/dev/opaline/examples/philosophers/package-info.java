/** The dining philosophers, in four models of sharing. */
@NullMarked
package dev.opaline.examples.philosophers;

import org.jspecify.annotations.NullMarked;
