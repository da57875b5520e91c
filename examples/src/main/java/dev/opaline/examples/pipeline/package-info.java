/** Plain objects that change hands along channels. */
@NullMarked
package dev.opaline.examples.pipeline;

import org.jspecify.annotations.NullMarked;
