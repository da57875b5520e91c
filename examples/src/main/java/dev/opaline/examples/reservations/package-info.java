/** A booking service on several transactional collections. */
@NullMarked
package dev.opaline.examples.reservations;

import org.jspecify.annotations.NullMarked;
