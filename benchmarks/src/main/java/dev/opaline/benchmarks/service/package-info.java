/** Indexes, feeds and waiting for a time. */
@NullMarked
package dev.opaline.benchmarks.service;

import org.jspecify.annotations.NullMarked;
