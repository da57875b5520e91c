package dev.opaline.stm.spring.boot;

import java.time.Duration;
import org.springframework.boot.autoconfigure.AutoConfiguration;
import org.springframework.boot.autoconfigure.condition.ConditionalOnClass;
import org.springframework.boot.autoconfigure.condition.ConditionalOnProperty;
import org.springframework.boot.context.properties.bind.Binder;
import org.springframework.context.annotation.Bean;
import org.springframework.core.env.Environment;

/**
 * Wraps the application's transaction managers, so that memory commits with their transactions. It
 * is public so that it can be excluded by name.
 *
 * <p>{@code opaline.transaction.enabled=false} turns it off. {@code opaline.transaction.max-wait},
 * 10 seconds by default, is how long a transaction without a timeout waits for any one
 * transactional object.
 */
@AutoConfiguration
@ConditionalOnClass(name = "org.springframework.transaction.PlatformTransactionManager")
@ConditionalOnProperty(name = "opaline.transaction.enabled", matchIfMissing = true)
public final class OpalineAutoConfiguration {
  private static final String MAX_WAIT = "opaline.transaction.max-wait";

  OpalineAutoConfiguration() {}

  @Bean
  static ManagerWrapping opalineManagerWrapping(Environment environment) {
    Duration maxWait =
        Binder.get(environment)
            .bind(MAX_WAIT, Duration.class)
            .orElseGet(() -> Duration.ofSeconds(10));
    if (maxWait.isNegative() || maxWait.isZero()) {
      throw new IllegalArgumentException(MAX_WAIT + " must be positive, but is " + maxWait);
    }
    return new ManagerWrapping(maxWait);
  }
}
