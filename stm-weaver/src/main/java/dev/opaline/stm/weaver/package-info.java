/**
 * Rewrites class files so that plain fields and arrays are transactional. {@link
 * dev.opaline.stm.weaver.ClassFolder} does so at build time, and the agent at load time.
 *
 * <p>No rewrite adds a branch to existing code, so the compiler's stack map frames stay valid and
 * no class has to be loaded. All that is added to a class is private and synthetic.
 */
@NullMarked
package dev.opaline.stm.weaver;

import org.jspecify.annotations.NullMarked;
