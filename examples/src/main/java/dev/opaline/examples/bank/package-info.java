/** Concurrent transfers, a live auditor and a withdrawal that waits for funds. */
@NullMarked
package dev.opaline.examples.bank;

import org.jspecify.annotations.NullMarked;
