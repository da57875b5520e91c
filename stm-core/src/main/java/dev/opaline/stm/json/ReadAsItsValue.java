package dev.opaline.stm.json;

import com.fasterxml.jackson.annotation.JacksonAnnotationsInside;
import java.lang.annotation.ElementType;
import java.lang.annotation.Retention;
import java.lang.annotation.RetentionPolicy;
import java.lang.annotation.Target;

/**
 * Has Jackson read a ref of one value. The ref's class does not carry Jackson's annotations itself,
 * since javac warns of their elements if it lacks their jar.
 */
@Retention(RetentionPolicy.RUNTIME)
@Target(ElementType.TYPE)
@JacksonAnnotationsInside
@com.fasterxml.jackson.databind.annotation.JsonDeserialize(using = RefReader2.class)
@tools.jackson.databind.annotation.JsonDeserialize(using = RefReader3.class)
public @interface ReadAsItsValue {
  /** Whoever finds this annotation initializes the default, before the readers are loaded. */
  ClassPath access() default ClassPath.OPENED;

  /** Lets the readers work where this library is a module, and Jackson is on the class path. */
  enum ClassPath {
    OPENED;

    static {
      Module own = ClassPath.class.getModule();
      ClassLoader loader = own.getClassLoader();
      if (loader != null) {
        Module classPath = loader.getUnnamedModule();
        own.addReads(classPath).addExports(ClassPath.class.getPackageName(), classPath);
      }
    }
  }
}
