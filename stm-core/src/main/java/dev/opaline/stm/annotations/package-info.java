/**
 * Marks plain classes for the weaver. The annotations do nothing until the Maven plugin or the
 * agent has woven the class; {@link dev.opaline.stm.Stm#requireWoven} checks that.
 */
@NullMarked
package dev.opaline.stm.annotations;

import org.jspecify.annotations.NullMarked;
