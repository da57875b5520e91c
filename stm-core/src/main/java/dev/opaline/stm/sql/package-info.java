/**
 * The rules on SQL that stm-io's JDBC package and stm-spring share. It is exported to those two
 * alone, and nothing else in this module uses it, so {@code java.sql} is needed only with them.
 */
@NullMarked
package dev.opaline.stm.sql;

import org.jspecify.annotations.NullMarked;
