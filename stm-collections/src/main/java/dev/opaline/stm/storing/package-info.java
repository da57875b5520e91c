/** What stm-store needs of the collections, beyond their public API. Not for users. */
@NullMarked
package dev.opaline.stm.storing;

import org.jspecify.annotations.NullMarked;
