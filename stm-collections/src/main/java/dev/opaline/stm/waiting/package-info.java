/** What the queues and the synchronizers share. Not for users. */
@NullMarked
package dev.opaline.stm.waiting;

import org.jspecify.annotations.NullMarked;
