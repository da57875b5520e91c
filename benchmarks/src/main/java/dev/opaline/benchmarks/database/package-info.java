/** What a block adds to a database's transaction. */
@NullMarked
package dev.opaline.benchmarks.database;

import org.jspecify.annotations.NullMarked;
