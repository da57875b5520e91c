/** Runnable examples. {@link dev.opaline.examples.Examples} lists them. */
@NullMarked
package dev.opaline.examples;

import org.jspecify.annotations.NullMarked;
