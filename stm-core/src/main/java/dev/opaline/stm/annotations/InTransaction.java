package dev.opaline.stm.annotations;

import java.lang.annotation.Documented;
import java.lang.annotation.ElementType;
import java.lang.annotation.Retention;
import java.lang.annotation.RetentionPolicy;
import java.lang.annotation.Target;

/** Inside a transaction, another method runs instead of this one: the place to defer an effect. */
@Documented
@Retention(RetentionPolicy.RUNTIME)
@Target(ElementType.METHOD)
public @interface InTransaction {
  /** The name of a method of the same class, with the same parameters and result. */
  String value();
}
