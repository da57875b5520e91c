/** Lee's circuit router, with one transaction for each route. */
@NullMarked
package dev.opaline.examples.lee;

import org.jspecify.annotations.NullMarked;
