/** The Maven goals that run the weaver. */
@NullMarked
package dev.opaline.maven;

import org.jspecify.annotations.NullMarked;
