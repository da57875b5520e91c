/** A durable job queue, with retries at set times. */
@NullMarked
package dev.opaline.examples.jobs;

import org.jspecify.annotations.NullMarked;
