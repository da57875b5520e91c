package dev.opaline.stm.annotations;

import java.lang.annotation.Documented;
import java.lang.annotation.ElementType;
import java.lang.annotation.Retention;
import java.lang.annotation.RetentionPolicy;
import java.lang.annotation.Target;

/**
 * Leaves a field or a method as written: never logged and never undone.
 *
 * <p>For a field of an array type, that covers the elements that are reached through the field. For
 * a method it covers its lambdas, but not the methods that it calls. Such a method reads committed
 * values, and no transaction notices what it writes.
 */
@Documented
@Retention(RetentionPolicy.RUNTIME)
@Target({ElementType.FIELD, ElementType.METHOD})
public @interface NotTransactional {}
