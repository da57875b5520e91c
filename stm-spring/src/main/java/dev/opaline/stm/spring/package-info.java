/** Start at {@link dev.opaline.stm.spring.OpalineTransactionManager}. */
@NullMarked
package dev.opaline.stm.spring;

import org.jspecify.annotations.NullMarked;
