package dev.opaline.stm.annotations;

import java.lang.annotation.Documented;
import java.lang.annotation.ElementType;
import java.lang.annotation.Retention;
import java.lang.annotation.RetentionPolicy;
import java.lang.annotation.Target;

/**
 * Makes the non-final fields that this class declares, static ones too, behave like refs. Each
 * object has one versioned lock, and the class has one for its static fields. The elements of the
 * arrays that its code touches are transactional too.
 *
 * <p>Subclasses and nested classes need the annotation for their own fields.
 */
@Documented
@Retention(RetentionPolicy.RUNTIME)
@Target(ElementType.TYPE)
public @interface Transactional {
  /**
   * Whether a {@code locking} block captures an object exclusively at its first read. Blocks that
   * read and then write it then queue up, where they would otherwise deadlock.
   */
  boolean exclusive() default false;
}
