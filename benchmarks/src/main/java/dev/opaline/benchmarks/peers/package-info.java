/** How each peer is set up and entered, in its fastest way, for all suites. */
@NullMarked
package dev.opaline.benchmarks.peers;

import org.jspecify.annotations.NullMarked;
