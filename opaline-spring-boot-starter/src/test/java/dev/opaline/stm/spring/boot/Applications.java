package dev.opaline.stm.spring.boot;

import dev.opaline.stm.jdbc.Database;
import org.springframework.boot.builder.SpringApplicationBuilder;
import org.springframework.context.ConfigurableApplicationContext;

/** Starts Boot as a main method does. */
final class Applications {
  private Applications() {}

  static ConfigurableApplicationContext start(
      Database database, Class<?> application, String... properties) {
    return new SpringApplicationBuilder(application)
        .properties("spring.datasource.url=" + database.url, "spring.jpa.hibernate.ddl-auto=none")
        .properties(properties)
        .run();
  }
}
