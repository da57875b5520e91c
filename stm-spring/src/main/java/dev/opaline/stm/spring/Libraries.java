package dev.opaline.stm.spring;

import org.springframework.util.ClassUtils;

/** Which of Spring's optional parts are there. A class that needs one is loaded only if it is. */
final class Libraries {
  static final boolean HAS_JDBC = has("org.springframework.jdbc.datasource.ConnectionHolder");
  static final boolean HAS_JPA =
      has("org.springframework.orm.jpa.EntityManagerHolder")
          && has("jakarta.persistence.EntityManager");

  private Libraries() {}

  private static boolean has(String name) {
    return ClassUtils.isPresent(name, Libraries.class.getClassLoader());
  }
}
