/** Transactional files beside XADisk and the usual code. */
@NullMarked
package dev.opaline.benchmarks.files;

import org.jspecify.annotations.NullMarked;
