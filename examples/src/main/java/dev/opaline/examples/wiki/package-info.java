/** Plain objects in transactions: a wiki whose links never break. */
@NullMarked
package dev.opaline.examples.wiki;

import org.jspecify.annotations.NullMarked;
