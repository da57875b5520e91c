/** Lock elision beside an ordinary lock. */
@NullMarked
package dev.opaline.examples.elision;

import org.jspecify.annotations.NullMarked;
