/** Transactions on the fields and arrays of woven classes, on top of the engine. Not for users. */
@NullMarked
package dev.opaline.stm.woven;

import org.jspecify.annotations.NullMarked;
