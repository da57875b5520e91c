/** What woven classes call. It is kept stable for them, and is not for users. */
@NullMarked
package dev.opaline.stm.runtime;

import org.jspecify.annotations.NullMarked;
