package dev.opaline.stm.json;

import com.fasterxml.jackson.annotation.JacksonAnnotationsInside;
import java.lang.annotation.ElementType;
import java.lang.annotation.Retention;
import java.lang.annotation.RetentionPolicy;
import java.lang.annotation.Target;

/**
 * Has Jackson read {@code null} as a ref that holds null, and not as no ref. It has no elements,
 * since javac warns of those on a class if it lacks their annotation's jar.
 */
@Retention(RetentionPolicy.RUNTIME)
@Target(ElementType.TYPE)
@JacksonAnnotationsInside
@com.fasterxml.jackson.databind.annotation.JsonDeserialize(using = RefReader2.class)
@tools.jackson.databind.annotation.JsonDeserialize(using = RefReader3.class)
public @interface NullIsAValue {}
