/** The core and audit suites: transactions over 1,024 accounts. */
@NullMarked
package dev.opaline.benchmarks.accounts;

import org.jspecify.annotations.NullMarked;
