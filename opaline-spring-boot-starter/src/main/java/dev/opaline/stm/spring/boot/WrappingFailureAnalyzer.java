package dev.opaline.stm.spring.boot;

import dev.opaline.stm.spring.OpalineTransactionManager;
import org.jspecify.annotations.Nullable;
import org.springframework.beans.BeanInstantiationException;
import org.springframework.beans.factory.BeanNotOfRequiredTypeException;
import org.springframework.beans.factory.NoSuchBeanDefinitionException;
import org.springframework.boot.diagnostics.FailureAnalysis;
import org.springframework.boot.diagnostics.FailureAnalyzer;
import org.springframework.core.Ordered;
import org.springframework.transaction.PlatformTransactionManager;

/** Explains a failed start of an application that asks for a manager by both name and class. */
final class WrappingFailureAnalyzer implements FailureAnalyzer, Ordered {
  @Override
  public @Nullable FailureAnalysis analyze(Throwable failure) {
    for (Throwable cause = failure; cause != null; cause = cause.getCause()) {
      if (isFromWrapping(cause)) {
        return new FailureAnalysis(
            "Opaline puts a wrapper under the name of each transaction manager, so that name no longer leads to the manager's own class. Unless the name is misspelt, that is the cause of this: "
                + cause.getMessage(),
            "Where a manager is asked for by its name, ask for a PlatformTransactionManager. If @Bean methods that make managers are called directly, "
                + ManagerWrapping.REMEDY,
            cause);
      }
    }
    return null;
  }

  private static boolean isFromWrapping(Throwable cause) {
    if (cause instanceof BeanNotOfRequiredTypeException wrongType) {
      return wrongType.getActualType() == OpalineTransactionManager.class;
    }
    // The arguments of a call of a @Bean method go to the wrapper, if that has not been made yet.
    if (cause instanceof BeanInstantiationException notMade) {
      return notMade.getBeanClass() == OpalineTransactionManager.class;
    }
    String message = String.valueOf(cause.getMessage());
    if (cause instanceof NoSuchBeanDefinitionException missing) {
      Class<?> type = missing.getBeanType();
      return type != null
          && PlatformTransactionManager.class.isAssignableFrom(type)
          && !type.isAssignableFrom(OpalineTransactionManager.class)
          && (message.contains("Qualifier") || message.contains(ManagerWrapping.DELEGATE_PREFIX));
    }
    return (message.contains("called as bean reference")
            || message.contains("matching constructor"))
        && message.contains(OpalineTransactionManager.class.getName());
  }

  @Override
  public int getOrder() {
    return HIGHEST_PRECEDENCE;
  }
}
