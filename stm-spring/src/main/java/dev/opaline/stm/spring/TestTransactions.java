package dev.opaline.stm.spring;

import java.lang.reflect.Method;
import org.jspecify.annotations.Nullable;
import org.springframework.transaction.TransactionDefinition;
import org.springframework.transaction.TransactionStatus;
import org.springframework.util.ClassUtils;
import org.springframework.util.ReflectionUtils;

/**
 * Knows the transactions of Spring's test support. They stay open around a whole test, which may
 * wait for memory or share it with other threads, so they are no blocks.
 */
final class TestTransactions {
  private static final String PACKAGE = "org.springframework.test.context.transaction";

  private static final @Nullable Method IS_ACTIVE = findIsActive();

  private TestTransactions() {}

  private static @Nullable Method findIsActive() {
    try {
      return ClassUtils.forName(
              PACKAGE + ".TestTransaction", TransactionStatus.class.getClassLoader())
          .getMethod("isActive");
    } catch (ReflectiveOperationException | LinkageError e) {
      return null;
    }
  }

  static boolean defines(TransactionDefinition definition) {
    return definition.getClass().getPackageName().equals(PACKAGE);
  }

  /** Whether the calling thread is in one. */
  static boolean isActive() {
    return IS_ACTIVE != null && Boolean.TRUE.equals(ReflectionUtils.invokeMethod(IS_ACTIVE, null));
  }
}
