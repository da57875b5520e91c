/** Walks and copies graphs of objects, some of them transactional. Not for users. */
@NullMarked
package dev.opaline.stm.graph;

import org.jspecify.annotations.NullMarked;
