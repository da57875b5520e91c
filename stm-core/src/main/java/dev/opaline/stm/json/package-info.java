/**
 * What Jackson 2 and 3 need beyond the annotations that they share. Only they load these classes.
 */
@NullMarked
package dev.opaline.stm.json;

import org.jspecify.annotations.NullMarked;
