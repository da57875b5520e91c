/** A ref and a JDBC transaction that commit as one. */
@NullMarked
package dev.opaline.examples.orders;

import org.jspecify.annotations.NullMarked;
