/** Files and output in transactions: start at {@link dev.opaline.stm.io.TFileSystem}. */
@NullMarked
package dev.opaline.stm.io;

import org.jspecify.annotations.NullMarked;
