/** Files that stay consistent however the program ends. */
@NullMarked
package dev.opaline.examples.ledger;

import org.jspecify.annotations.NullMarked;
